// Between the C interface's structs and the C++ types.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <optional>
#include <type_traits>

#include "core/failure.hpp"
#include "mlbpgd/mlbpgd.h"
#include "mlbpgd/options.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/summary.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::capi {

template <class T>
inline constexpr int type_code = std::is_same_v<const T, const float>    ? MLBPGD_FLOAT
                                 : std::is_same_v<const T, const double> ? MLBPGD_DOUBLE
                                                                         : MLBPGD_UINT8;

inline const char* type_name(int type) {
  switch (type) {
    case MLBPGD_FLOAT: return "float";
    case MLBPGD_DOUBLE: return "double";
    case MLBPGD_UINT8: return "uint8";
    default: return "unknown";
  }
}

inline mlbpgd_status to_c(const Status& status) {
  static_assert(static_cast<int>(Error::callback_failed) == MLBPGD_CALLBACK_FAILED);
  mlbpgd_status out{static_cast<int>(status.error()), {}};
  std::memcpy(out.message, status.message(),
              std::min(std::strlen(status.message()), sizeof out.message - 1));
  return out;
}

template <class T>
mlbpgd_array to_c(const View<T>& view) {
  mlbpgd_array array{const_cast<std::remove_const_t<T>*>(view.data()),
                     type_code<T>,
                     static_cast<int>(view.shape().rank()),
                     {},
                     {}};
  for (std::size_t axis = 0; axis < view.shape().rank(); ++axis) {
    array.shape[axis] = view.shape()[axis];
    array.strides[axis] = view.strides()[axis] * static_cast<std::ptrdiff_t>(sizeof(T));
  }
  return array;
}

inline mlbpgd_summary to_c(const Summary& s) {
  static_assert(static_cast<int>(Stop::stalled) == MLBPGD_STOP_STALLED);
  const Noise noise = s.noise.value_or(Noise{NAN, NAN, NAN});
  const Repairs& r = s.repairs;
  return {sizeof(mlbpgd_summary),
          static_cast<int>(s.stop),
          s.iterations,
          s.objective,
          s.work,
          s.seconds,
          s.smoothing.value_or(NAN),
          s.gap.value_or(NAN),
          s.offset,
          static_cast<std::size_t>(s.corrections),
          s.non_finite,
          s.negative,
          noise.gain,
          noise.offset,
          noise.correlation,
          r.hot_pixels,
          r.saturated_pixels,
          r.blank_pixels,
          r.psf_pedestal,
          r.psf_resampled_axes,
          r.psf_narrowing,
          r.zingers,
          r.dead_detectors,
          r.starved_rays,
          r.stripe_level,
          r.beam_drift,
          r.outside_matter ? 1 : 0,
          r.signed_image ? 1 : 0,
          s.level,
          s.efficiency.value_or(NAN),
          noise.hidden ? 1 : 0,
          0,
          r.jitter,
          r.hardening,
          r.metal_pixels,
          s.linked_slices,
          s.method ? static_cast<std::size_t>(*s.method) : 0};
}

/// Fills a caller's struct of `size` bytes, if there is one.
template <class Struct>
void write_fields(Struct values, std::size_t size, Struct* target) {
  values.size = size;
  if (target != nullptr) std::memcpy(target, &values, std::min(size, sizeof values));
}

inline std::optional<double> unless_nan(double value) {
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

/// No axes, for a rank outside 1 to 3.
inline Shape shape_of(int rank, const std::size_t* extents) {
  switch (rank) {
    case 1: return {extents[0]};
    case 2: return {extents[0], extents[1]};
    case 3: return {extents[0], extents[1], extents[2]};
    default: return {};
  }
}

/// Converts a caller's arguments, and keeps the first reason to refuse them.
class Reader {
 public:
  const Status& status() const { return status_; }

  template <class... Values>
  void refuse(const char* format, Values... values) {
    if (status_) status_ = detail::failure(Error::invalid_argument, format, values...);
  }

  /// The fields that the caller's struct has, and `defaults` for the rest.
  template <class Struct>
  Struct fields(const char* name, const Struct* given, Struct defaults = {}) {
    std::size_t size = 0;
    if (given != nullptr) std::memcpy(&size, given, sizeof size);
    if (given == nullptr) {
      refuse("the %s is null", name);
    } else if (size < sizeof size || size > sizeof(Struct) || size % sizeof(int) != 0) {
      refuse("the %s's size field is %zu; this release knows up to %zu bytes", name, size,
             sizeof(Struct));
    } else {
      std::memcpy(&defaults, given, size);
    }
    return defaults;
  }

  template <class Enum>
  Enum choice(const char* name, int value, Enum last) {
    if (value >= 0 && value <= static_cast<int>(last)) return static_cast<Enum>(value);
    refuse("%d is not a %s", value, name);
    return {};
  }

  /// Empty for no array.
  template <class T>
  View<T> view(const char* name, const mlbpgd_array* array) {
    if (array == nullptr || array->data == nullptr) return {};
    const Shape shape = shape_of(array->rank, array->shape);
    constexpr auto element = static_cast<std::ptrdiff_t>(sizeof(T));
    bool aligned = reinterpret_cast<std::uintptr_t>(array->data) % alignof(T) == 0;
    Strides strides{};
    for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
      strides[axis] = array->strides[axis] / element;
      aligned = aligned && array->strides[axis] % element == 0;
    }
    if (array->type != type_code<T>) {
      refuse("the %s's type is %s; %s expected", name, type_name(array->type),
             type_name(type_code<T>));
    } else if (shape.rank() == 0) {
      refuse("the %s has %d axes; 1 to %zu are supported", name, array->rank, max_rank);
    } else if (!aligned) {
      refuse("the %s's address and strides must be multiples of %zu bytes", name, sizeof(T));
    }
    return status_ ? View<T>(static_cast<T*>(array->data), shape, strides) : View<T>();
  }

  Options options(const mlbpgd_options* given);

 private:
  Status status_;
};

inline Options preset_options(int preset) {
  return preset == MLBPGD_PRESET_PAPER ? Options::paper() : Options();
}

inline Options Reader::options(const mlbpgd_options* given) {
  if (given == nullptr) return {};
  const int preset = fields("options struct", given).preset;
  choice("preset", preset, MLBPGD_PRESET_PAPER);
  mlbpgd_options defaults;
  mlbpgd_options_init(&defaults, sizeof defaults, preset);
  const mlbpgd_options c = fields("options struct", given, defaults);

  static_assert(static_cast<int>(StepRule::constant) == MLBPGD_STEP_CONSTANT);
  static_assert(static_cast<int>(Geometry::polynomial) == MLBPGD_GEOMETRY_POLYNOMIAL);
  Options options = preset_options(preset);
  options.iterations = c.iterations == -1 ? std::nullopt : std::optional(c.iterations);
  options.smoothing = unless_nan(c.smoothing);
  options.tolerance = unless_nan(c.tolerance);
  options.time_limit = unless_nan(c.time_limit).value_or(options.time_limit);
  options.start = unless_nan(c.start);
  options.memory_budget = c.memory_budget;
  options.threads = c.threads;
  options.levels = c.levels;
  options.step_scale = unless_nan(c.step_scale).value_or(options.step_scale);
  options.step_rule = choice("step rule", c.step_rule, StepRule::constant);
  options.geometry = choice("geometry", c.geometry, Geometry::polynomial);
  options.hypentropy_beta = unless_nan(c.hypentropy_beta).value_or(options.hypentropy_beta);
  options.polynomial_degree = c.polynomial_degree;
  options.subsets = c.subsets;
  options.sharpness = unless_nan(c.sharpness).value_or(0);
  options.any_psf = c.any_psf != 0;
  static_assert(static_cast<int>(Repair::none) == MLBPGD_REPAIR_NONE);
  if (c.repair != -1) options.repair = choice("repair mode", c.repair, Repair::none);
  return options;
}

}  // namespace mlbpgd::capi
