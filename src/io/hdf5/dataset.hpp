// The values of an HDF5 dataset of up to three axes.
#pragma once

#include <vector>

#include "io/codec.hpp"
#include "io/hdf5/node.hpp"
#include "io/hdf5/storage.hpp"

namespace mlbpgd::io::hdf5 {

class Dataset : public Decoder {
 public:
  explicit Dataset(Node node, Gaps gaps = Gaps::checked);

  void read(const Block& block, const Destination& destination) override;

 private:
  Node node_;
  int rank_ = 0;
};

/// The length of an array with at most one axis longer than 1; otherwise 0.
std::size_t list_length(const Extents& shape);

/// Refuses a dataset that is not a list. `contents` is for that message, such as "angles".
std::vector<double> read_list(const Node& node, const char* contents);

/// From two numbers in a detector's group. Nothing unless they are there, with a unit of length.
PixelSize read_pixel_size(const Node& detector, const char* across, const char* down);

}  // namespace mlbpgd::io::hdf5
