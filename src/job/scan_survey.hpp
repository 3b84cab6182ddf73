// Settles what the slices of a volume share, from a few of them. It only asks questions, so that
// the caller can read those slices from a file, an array or a cluster.
#pragma once

#include <map>
#include <vector>

#include "job/scan_volume.hpp"

namespace mlbpgd::job {

/// In the order in which they are asked. Each is about a slice's line integrals.
enum class Question {
  matter,    ///< matter_in()
  center,    ///< find_center(), or NaN.
  likeness,  ///< likeness_to_next(); it needs the next slice too.
  weight,    ///< Solver::examine() of its slab_of_one(), or zeros.
  none,
};

/// The size of a sinogram's coarse structure; negated if that does not stand out from the noise.
template <class T>
double matter_in(const View<const T>& sinogram);
/// 1 for alike, −1 for unlike, and 0 if the sinograms do not tell.
template <class T>
double likeness_to_next(const Scan& scan, const View<const T>& sinogram, const View<const T>& next);

class ScanSurvey {
 public:
  /// `problem` is that of a slice, with any axis.
  template <class T>
  ScanSurvey(const Volume& given, const Tomography<T>& problem, const Options& options);

  Question question() const { return question_; }
  /// Those to ask it of, in rising order.
  const std::vector<std::size_t>& slices() const { return asked_; }
  /// One for each of those. Some center is not NaN.
  void answer(const std::vector<double>& values);
  void answer(const std::vector<mlbpgd_summary>& examined);

  const Volume& volume() const { return volume_; }

 private:
  void scout(std::size_t count);
  void choose_voters();
  /// The first question from this one on that needs asking.
  void ask(Question question);
  /// Each voter's answer, once for each of its votes.
  template <class Answer>
  std::vector<Answer> votes(const std::vector<Answer>& answers) const;

  Volume volume_;
  bool may_link_;
  bool weighs_;
  bool settles_smoothing_;
  bool fits_hardening_;
  Question question_ = Question::none;
  std::vector<std::size_t> asked_;
  std::size_t scouted_ = 0;
  std::map<std::size_t, double> matter_;
  /// Slices spread evenly through the matter, so one may come several times.
  std::vector<std::size_t> voters_;
};

}  // namespace mlbpgd::job
