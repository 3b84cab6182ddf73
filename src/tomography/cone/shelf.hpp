// The volumes and projections of a cone-beam solve: in the workspace, or in the caller's storage.
#pragma once

#include <cstdint>

#include "core/arena.hpp"
#include "operators/cone/cone_grid.hpp"

namespace mlbpgd::detail {

/// Pages of one size: the slices of a volume, or a sinogram for each row of the panel.
struct Shelved {
  std::uint64_t offset = 0;
  std::size_t page = 0;

  std::uint64_t at(std::size_t index) const { return offset + std::uint64_t{index} * page; }
};

template <class T>
class Shelf {
 public:
  /// Without storage, it lies in the workspace.
  explicit Shelf(Storage* storage) : storage_(storage) {}

  Shelved add(std::size_t pages, std::size_t page) {
    const Shelved array{size_, page};
    size_ = array.at(pages);
    return array;
  }
  /// After the last add().
  void carve(Arena& arena) {
    if (storage_ == nullptr)
      memory_ = arena.take<T>(static_cast<std::size_t>(std::min<std::uint64_t>(size_, SIZE_MAX)));
  }
  std::uint64_t stored_bytes() const { return storage_ == nullptr ? 0 : size_ * sizeof(T); }

  void get(std::uint64_t offset, std::size_t count, T* values) {
    if (storage_ == nullptr) {
      std::copy_n(memory_ + offset, count, values);
    } else if (failed || !storage_->read(offset * sizeof(T), values, count * sizeof(T))) {
      failed = true;
      std::fill_n(values, count, T{0});
    }
  }
  void put(std::uint64_t offset, std::size_t count, const T* values) {
    if (storage_ != nullptr) {
      failed = failed || !storage_->write(offset * sizeof(T), values, count * sizeof(T));
    } else if (values != memory_ + offset) {
      std::copy_n(values, count, memory_ + offset);
    }
  }
  void get(const Shelved& array, const Stretch& pages, T* values) {
    get(array.at(pages.begin()), pages.size() * array.page, values);
  }
  void put(const Shelved& array, const Stretch& pages, const T* values) {
    put(array.at(pages.begin()), pages.size() * array.page, values);
  }

  /// Where to write pages before put(): in place, or in the buffer.
  T* room(const Shelved& array, const Stretch& pages, T* buffer) const {
    return storage_ == nullptr ? memory_ + array.at(pages.begin()) : buffer;
  }
  /// The same, with their values.
  T* open(const Shelved& array, const Stretch& pages, T* buffer) {
    if (storage_ != nullptr) get(array, pages, buffer);
    return room(array, pages, buffer);
  }

  /// Some views of some sinograms, as {views, rows, detectors}; copied unless `in_place` may be.
  View<T> open(const Shelved& array, const Stretch& views, const Stretch& rows,
               std::size_t detectors, T* buffer, bool in_place = true) {
    const std::uint64_t first = array.at(rows.begin()) + views.begin() * detectors;
    const std::size_t run = views.size() * detectors;
    const bool copies = storage_ != nullptr || !in_place;
    for (std::size_t row = 0; copies && row < rows.size(); ++row)
      get(first + std::uint64_t{row} * array.page, run, buffer + row * run);
    return {copies ? buffer : memory_ + first,
            {views.size(), rows.size(), detectors},
            {static_cast<std::ptrdiff_t>(detectors),
             static_cast<std::ptrdiff_t>(copies ? run : array.page), 1}};
  }
  /// From a view that is laid out as open() gives it.
  void put(const Shelved& array, const Stretch& views, const Stretch& rows, const View<T>& rays) {
    const std::size_t detectors = rays.shape()[2];
    for (std::size_t row = 0; row < rows.size(); ++row) {
      put(array.at(rows.begin() + row) + views.begin() * detectors, views.size() * detectors,
          &rays(0, row, 0));
    }
  }

  /// The storage has failed. From then on, reads give zeros.
  bool failed = false;

 private:
  Storage* storage_;
  T* memory_ = nullptr;
  std::uint64_t size_ = 0;
};

}  // namespace mlbpgd::detail
