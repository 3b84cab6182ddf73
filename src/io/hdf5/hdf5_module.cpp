// Reads a scan from a Data Exchange or NeXus file, through libhdf5.
#include "io/codec.hpp"
#include "io/hdf5/exchange.hpp"
#include "io/hdf5/nexus.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

std::unique_ptr<Decoder> open_scan(
    InputFile input) {  // NOLINT(performance-unnecessary-value-param)
  // libhdf5 prints its errors, and after a damaged file its clean-up at exit prints too.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  auto scan = open_exchange(Node::root_of(input, Search::also_working_folder));
  if (!scan) scan = open_nexus(Node::root_of(input, Search::beside_file));
  if (!scan) {
    refuse("is HDF5, but not Data Exchange or NeXus: it has no /exchange/data and no NXentry");
  }
  return scan;
}

}  // namespace
}  // namespace mlbpgd::io::hdf5

void mlbpgd_codec(mlbpgd::io::Codec* codec) { codec->open = mlbpgd::io::hdf5::open_scan; }
