#include "io/palette.hpp"

#include <algorithm>

#include "io/refusal.hpp"

namespace mlbpgd::io {

Palette::Palette(const std::vector<std::uint8_t>& colours) {
  for (std::size_t i = 0; i < colours.size(); i += 3) {
    if (colours[i] != colours[i + 1] || colours[i] != colours[i + 2]) samples_ = 3;
  }
  for (std::size_t i = 0; i < colours.size(); i += 3 / samples_) entries_.push_back(colours[i]);
}

void Palette::store(const SampleType& type, const void* indices, std::size_t count,
                    const Destination& destination) const {
  if (empty()) return destination.store(type, indices, count);
  std::vector<float> unpacked(count);
  Destination(unpacked.data()).store(type, indices, count);
  std::vector<std::uint8_t> colours(count * samples_);
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t entry = static_cast<std::size_t>(unpacked[i]) * samples_;
    if (entry >= entries_.size()) refuse("is damaged: a pixel lies outside its palette");
    std::copy_n(&entries_[entry], samples_, &colours[i * samples_]);
  }
  destination.store({}, colours.data(), colours.size());
}

}  // namespace mlbpgd::io
