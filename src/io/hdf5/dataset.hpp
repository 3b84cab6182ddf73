// The values of an HDF5 dataset of up to three axes.
#pragma once

#include <vector>

#include "io/codec.hpp"
#include "io/hdf5/node.hpp"
#include "io/hdf5/storage.hpp"

namespace mlbpgd::io::hdf5 {

/// Whether a dataset with incomplete frames is refused, or its caller chooses among them.
enum class Gaps { refused, allowed };

class Dataset : public Decoder {
 public:
  explicit Dataset(Node node, Gaps gaps = Gaps::refused);

  void read(const Block& block, const Destination& destination) override;

  bool is_complete(std::size_t frame) const { return !storage_.lacks(frame); }
  /// Refuses unless all of these are.
  void require(const std::vector<std::size_t>& frames) const;

 private:
  Node node_;
  Storage storage_;
  int rank_ = 0;
};

/// The length of an array with at most one axis longer than 1; otherwise 0.
std::size_t list_length(const Extents& shape);

/// Refuses a dataset that is not a list. `contents` is for that message, such as "angles".
std::vector<double> read_list(const Node& node, const char* contents);

/// From two numbers in a group. Nothing unless they are there, with a unit of length.
PixelSize read_pixel_size(const Node& group, const char* across, const char* down);

}  // namespace mlbpgd::io::hdf5
