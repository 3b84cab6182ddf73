#include "job/scan_survey.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/arena.hpp"
#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "tomography/calibration/likeness.hpp"
#include "tomography/scan_access.hpp"

namespace mlbpgd::job {
namespace {

/// While none holds an object, three times as many are read, which include the former ones.
constexpr std::size_t first_scouts = 9;
constexpr std::size_t most_scouts = 81;
constexpr std::size_t voter_count = 5;
/// The axis is sought in slices with at least this share of a typical one's matter.
constexpr double least_matter_for_axis = 0.25;
/// A lean must move the axis by so many detectors, and by so many times the scatter about it.
constexpr double least_swing = 1.25;
constexpr double swing_over_scatter = 8;

/// At most so many indices, evenly through a range.
std::vector<std::size_t> spread(std::size_t size, std::size_t most) {
  std::vector<std::size_t> chosen(std::min(most, size));
  for (std::size_t i = 0; i < chosen.size(); ++i)
    chosen[i] = (2 * i + 1) * size / (2 * chosen.size());
  return chosen;
}

struct Sighting {
  double slice;
  double center;
};

double middle_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

template <class Item, class Measure>
std::vector<double> each(const std::vector<Item>& items, Measure measure) {
  std::vector<double> values(items.size());
  std::transform(items.begin(), items.end(), values.begin(), measure);
  return values;
}

/// By Theil and Sen's line, which a few wrong sightings do not move.
void lay_axis_through(const std::vector<Sighting>& sightings, Volume& volume) {
  const auto middle = [&](auto measure) { return middle_of(each(sightings, measure)); };
  volume.first_center = volume.last_center = middle([](const Sighting& s) { return s.center; });
  if (sightings.size() < 4) return;
  std::vector<double> slopes;
  for (const Sighting& a : sightings) {
    for (const Sighting& b : sightings) {
      if (a.slice < b.slice) slopes.push_back((b.center - a.center) / (b.slice - a.slice));
    }
  }
  const double slope = middle_of(slopes);
  const double first = middle([&](const Sighting& s) { return s.center - slope * s.slice; });
  const double scatter =
      middle([&](const Sighting& s) { return std::abs(s.center - first - slope * s.slice); });
  const double swing = std::abs(slope) * (sightings.back().slice - sightings.front().slice);
  if (!(swing > std::max(least_swing, swing_over_scatter * scatter))) return;
  volume.first_center = first;
  volume.last_center = first + slope * static_cast<double>(volume.slices - 1);
}

}  // namespace

// The mean distance of boxes from the level of their view, beside that of neighbouring rays.
template <class T>
double matter_in(const View<const T>& sinogram) {
  constexpr std::size_t views_to_read = 32;
  constexpr std::size_t boxes_in_view = 16;
  const std::size_t box = detail::ceil_div(sinogram.shape()[1], boxes_in_view);
  double structure = 0;
  double noise = 0;
  double count = 0;
  for (const std::size_t view : spread(sinogram.shape()[0], views_to_read)) {
    std::vector<double> means;
    for (std::size_t first = 0; first + box < sinogram.shape()[1]; first += box) {
      double sum = 0;
      double steps = 0;
      double rays = 0;
      for (std::size_t k = first; k < first + box; ++k) {
        const double step = std::abs(sinogram(view, k + 1) - sinogram(view, k));
        if (!std::isfinite(step)) continue;
        sum += sinogram(view, k);
        steps += step;
        ++rays;
      }
      if (rays == 0) continue;
      means.push_back(sum / rays);
      noise += steps / rays;
    }
    const double level = std::accumulate(means.begin(), means.end(), 0.0) /
                         std::max(static_cast<double>(means.size()), 1.0);
    for (const double mean : means) structure += std::abs(mean - level);
    count += static_cast<double>(means.size());
  }
  // Noise alone has 0.7 of its steps, over the root of the box's width.
  const bool stands_out = structure * std::sqrt(static_cast<double>(box)) > 1.5 * noise;
  return (stands_out ? structure : -structure) / std::max(count, 1.0);
}

template <class T>
double likeness_to_next(const Scan& scan, const View<const T>& sinogram,
                        const View<const T>& next) {
  std::vector<std::size_t> order(scan.angles.size());
  detail::sort_views(scan.angles, 2 * detail::pi, order.data());
  const detail::Likeness found = detail::likeness_of(sinogram, next, order.data());
  return found == detail::Likeness::alike ? 1 : found == detail::Likeness::unlike ? -1 : 0;
}

template <class T>
ScanSurvey::ScanSurvey(const Volume& given, const Tomography<T>& problem, const Options& options)
    : volume_(given),
      settles_smoothing_(!options.smoothing),
      fits_hardening_(problem.correct.hardening) {
  const ScanMethod method = detail::method_for(problem, options);
  const bool smooths = options.smoothing != 0.0 && method != ScanMethod::fbp;
  may_link_ = smooths && method != ScanMethod::multilevel;
  weighs_ = volume_.slices > 1 && (smooths || fits_hardening_);
  if (volume_.slices == 1 || !(may_link_ || volume_.paganin > 0)) volume_.alike = 0;
  if (volume_.slices == 1) {
    matter_[0] = 1;
    voters_ = {0};
    ask(Question::center);
  } else if (std::isnan(volume_.first_center) || volume_.alike != 0 || weighs_) {
    scout(first_scouts);
  }
}

void ScanSurvey::scout(std::size_t count) {
  question_ = Question::matter;
  scouted_ = count;
  asked_.clear();
  for (const std::size_t slice : spread(volume_.slices, count)) {
    if (matter_.count(slice) == 0) asked_.push_back(slice);
  }
}

// Empty slices, and those with only a holder in them, must not decide for the sample.
void ScanSurvey::choose_voters() {
  const bool any = std::any_of(matter_.begin(), matter_.end(),
                               [](const auto& entry) { return entry.second > 0; });
  if (!any && scouted_ < std::min(most_scouts, volume_.slices)) return scout(3 * scouted_);
  double total = 0;
  for (auto& [slice, matter] : matter_) {
    matter = any ? std::max(matter, 0.0) : matter * matter;
    total += matter;
  }
  double passed = 0;
  for (const auto& [slice, matter] : matter_) {
    passed += total > 0 ? matter / total : 1 / static_cast<double>(matter_.size());
    while (voters_.size() < voter_count &&
           static_cast<double>(voters_.size()) + 0.5 < passed * voter_count)
      voters_.push_back(slice);
  }
  ask(Question::center);
}

void ScanSurvey::ask(Question question) {
  if (question == Question::center && !std::isnan(volume_.first_center))
    question = Question::likeness;
  if (question == Question::likeness && volume_.alike == 0) question = Question::weight;
  if (question == Question::weight && !weighs_) question = Question::none;
  question_ = question;
  asked_.clear();
  if (question == Question::center) {
    const double typical = median(each(voters_, [&](std::size_t slice) { return matter_[slice]; }));
    std::vector<std::size_t> filled;
    for (const auto& [slice, matter] : matter_) {
      if (matter >= least_matter_for_axis * typical) filled.push_back(slice);
    }
    for (const std::size_t i : spread(filled.size(), first_scouts)) asked_.push_back(filled[i]);
  } else if (question != Question::none) {
    for (const std::size_t slice : voters_)
      asked_.push_back(question == Question::likeness ? std::min(slice, volume_.slices - 2)
                                                      : slice);
    asked_.erase(std::unique(asked_.begin(), asked_.end()), asked_.end());
  }
}

template <class Answer>
std::vector<Answer> ScanSurvey::votes(const std::vector<Answer>& answers) const {
  std::vector<Answer> all;
  for (const std::size_t slice : voters_) {
    const auto after = std::upper_bound(asked_.begin(), asked_.end(), slice);
    all.push_back(answers[static_cast<std::size_t>(after - asked_.begin()) - 1]);
  }
  return all;
}

void ScanSurvey::answer(const std::vector<double>& values) {
  if (question_ == Question::matter) {
    for (std::size_t i = 0; i < values.size(); ++i)
      matter_[asked_[i]] = std::isfinite(values[i]) ? values[i] : 0;
    choose_voters();
  } else if (question_ == Question::center) {
    std::vector<Sighting> sightings;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) sightings.push_back({static_cast<double>(asked_[i]), values[i]});
    }
    lay_axis_through(sightings, volume_);
    ask(Question::likeness);
  } else {
    const std::vector<double> cast = votes(values);
    volume_.alike = std::accumulate(cast.begin(), cast.end(), 0.0) > 0 ? 1 : 0;
    ask(Question::weight);
  }
}

void ScanSurvey::answer(const std::vector<mlbpgd_summary>& examined) {
  std::vector<mlbpgd_summary> cast = votes(examined);
  cast.erase(std::remove_if(cast.begin(), cast.end(), [](const auto& s) { return s.method == 0; }),
             cast.end());
  const auto middle = [&](auto measure) { return median(each(cast, measure)); };
  if (fits_hardening_ && !cast.empty()) {
    volume_.has_hardening = 1;
    volume_.hardening = middle([](const auto& s) { return s.hardening; });
  }
  cast.erase(std::remove_if(cast.begin(), cast.end(), [](const auto& s) { return s.level == 0; }),
             cast.end());
  if (!cast.empty()) {
    volume_.level = middle([](const auto& s) { return s.level; });
    const double strength =
        middle([](const auto& s) { return std::isnan(s.smoothing) ? 0 : s.level * s.smoothing; });
    if (settles_smoothing_) volume_.smoothing = strength / volume_.level;
    // Even at few counts, the neighbouring slices add more than the multilevel solver does.
    volume_.linked = volume_.alike != 0 && may_link_ ? 1 : 0;
    volume_.method =
        volume_.linked != 0
            ? MLBPGD_SCAN_FILTERED
            : static_cast<int>(middle([](const auto& s) { return static_cast<double>(s.method); }));
  }
  ask(Question::none);
}

#define INSTANTIATE(T)                                                                       \
  template double matter_in(const View<const T>&);                                           \
  template double likeness_to_next(const Scan&, const View<const T>&, const View<const T>&); \
  template ScanSurvey::ScanSurvey(const Volume&, const Tomography<T>&, const Options&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::job
