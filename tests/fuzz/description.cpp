#include <cstdint>
#include <stdexcept>

#include "io/codec.hpp"
#include "io/limits.hpp"
#include "io/tiff/descriptions.hpp"
#include "require.hpp"

#ifndef READ_DESCRIPTION
#define READ_DESCRIPTION read_imagej
#endif

using namespace mlbpgd::io;

namespace {

/// The description that we write for an array must read back as that array.
void check_round_trip(const Arrangement& arrangement, Pages pages) {
  const Header& header = arrangement.header;
  pages.count = arrangement.count;
  for (const auto& text : {describe_ome(header, sizeof(float)), describe_imagej(header)}) {
    if (!text) continue;
    const auto again = (*text)[0] == '<' ? read_ome(*text, pages) : read_imagej(*text, pages);
    require(again && again->header.shape == header.shape);
  }
}

}  // namespace

// The first byte gives the number of pages and their colours; the rest is the description.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const Pages pages{1 + data[0] % 32U, picture_header(4, 5, data[0] < 128 ? 1 : 3)};
  const std::string_view text(reinterpret_cast<const char*>(data) + 1, size - 1);
  std::optional<Arrangement> arrangement;
  try {
    arrangement = READ_DESCRIPTION(text, pages);
    if (!arrangement) arrangement = read_shaped(text, pages);
    if (!arrangement) return 0;
    require(checked_size(arrangement->header.shape) ==
            arrangement->count * checked_size(pages.page.shape));
  } catch (const std::runtime_error&) {
    return 0;
  }
  require(arrangement->header.shape.size() == arrangement->header.metadata.axes.size());
  require(arrangement->order.empty() || arrangement->order.size() == arrangement->count);
  for (const std::size_t page : arrangement->order) require(page < pages.count);
  if (text[0] != '{') check_round_trip(*arrangement, pages);
  return 0;
}
