#include "cli/batch.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <new>
#include <set>

#include "cli/console.hpp"
#include "cli/interrupt.hpp"
#include "cli/report.hpp"
#include "cli/resume_record.hpp"
#include "io/formats.hpp"
#include "io/series.hpp"
#include "io/text.hpp"

namespace mlbpgd::cli {
namespace {

namespace fs = std::filesystem;

/// The input's own name, in TIFF unless its format holds the result.
std::string output_name(const std::string& input) {
  fs::path name = fs::absolute(input).lexically_normal();
  name = (name.has_filename() ? name : name.parent_path()).filename();
  if (std::error_code ignored; fs::is_directory(input, ignored)) return name.string() + ".tif";
  if (io::is_among(io::extension_of(name), {".gz", ".fz"})) name.replace_extension();
  if (!io::keeps_values(name)) name.replace_extension(".tif");
  std::string text = name;
  if (io::is_series(input)) {
    const auto is_wild = [](char letter) { return letter == '*' || letter == '%'; };
    std::replace_if(text.begin(), text.end(), is_wild, '_');
  }
  return text;
}

/// Refuses the whole batch if one output would take the place of another, or of any input.
std::vector<FileOutcome> name_outputs(const std::vector<std::string>& inputs,
                                      const fs::path& folder, const std::string& report) {
  std::set<std::string> read;
  for (const std::string& input : inputs) read.insert(io::resolved_path(input));
  std::map<std::string, std::string> written;
  if (!report.empty()) written[io::resolved_path(report)] = "the report";
  std::vector<FileOutcome> files;
  for (const std::string& input : inputs) {
    const std::string output = folder / output_name(input);
    if (read.count(io::resolved_path(output)) > 0)
      throw InputError(output + ": is an input, which is never overwritten; choose another folder");
    if (const auto [other, is_new] = written.emplace(io::resolved_path(output), input); !is_new)
      throw UsageError(io::concat(other->second, " and ", input, " would both go to ", output));
    files.push_back({input, output, "not begun"});
  }
  return files;
}

void make_folder(const std::string& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw InputError(folder + ": cannot be made a folder: " + error.message());
}

std::string entry_for(const FileOutcome& file) {
  return io::concat("done ", printable(fs::path(file.output).filename()), ", a ",
                    fingerprint(file.output), ", from a ", fingerprint(file.input));
}

/// Unless a picture or a report that the job also makes is missing.
bool is_stamped(const BatchFile& job, const std::string& stamp) {
  for (const std::string& path : {job.solver.report, job.solver.plot, job.solver.preview}) {
    if (std::error_code ignored; !path.empty() && !fs::exists(path, ignored)) return false;
  }
  return job.solver.resume && has_stamp(job.output, stamp);
}

int run_alone(const BatchFile& job, const Settings& settings,
              const std::function<int(const BatchFile&)>& run) {
  const auto stamp = [&] {
    return head_of_record(settings) + entry_for({job.input, job.output, ""});
  };
  if (std::error_code ignored;
      is_stamped(job, stamp()) && !fs::exists(job.output + ".resume", ignored)) {
    if (!job.solver.quiet) print_note(job.output + " is done already");
    return 0;
  }
  const int code = run(job);
  if (code == 0) put_stamp(job.output, stamp());
  return code;
}

BatchFile job_for(FileOutcome& file, const SolverFlags& flags) {
  BatchFile job{file.input, file.output, flags,
                io::tagged_name(fs::path(file.output).filename(), "/")};
  job.stem.erase(job.stem.find('/'));
  job.solver.report.clear();
  job.solver.plot = job.own_name(flags.plot);
  job.solver.preview = job.own_name(flags.preview);
  job.solver.on_report = [&file, wanted = !flags.report.empty()](const Report& report) {
    if (wanted) file.report = to_json(report);
  };
  return job;
}

void attempt(FileOutcome& file, const SolverFlags& flags,
             const std::function<int(const BatchFile&)>& run) {
  try {
    file.status = run(job_for(file, flags)) == 0 ? "done" : "unfinished";
    return;
  } catch (const std::bad_alloc&) {
    file.error = "out of memory";
  } catch (const std::exception& error) {
    file.error = error.what();
  }
  file.status = "failed";
  print_error(io::starts_with(file.error, file.input) ? file.error
                                                      : file.input + ": " + file.error);
}

}  // namespace

std::string BatchFile::own_name(const std::string& path) const {
  return stem.empty() || path.empty() ? path : io::tagged_name(path, "-" + stem);
}

int run_batch(const std::vector<std::string>& inputs, const std::string& output,
              const std::vector<std::string>& shared, const SolverFlags& flags,
              const std::function<int(const BatchFile&)>& run) {
  const Settings settings = settings_of(flags, shared);
  if (std::error_code ignored;
      output.back() != '/' && (inputs.size() == 1 || !fs::is_directory(output, ignored))) {
    if (inputs.size() == 1) return run_alone({inputs[0], output, flags, ""}, settings, run);
    throw UsageError(io::concat(inputs.size(), " inputs (", inputs[0], ", ", inputs[1],
                                inputs.size() > 2 ? ", ..." : "",
                                ") need a folder as the output, such as -o results/; for one stack "
                                "of numbered files, give their folder or quote the pattern"));
  }
  std::vector<FileOutcome> files = name_outputs(inputs, output, flags.report);
  make_folder(output);
  if (!flags.report.empty()) {
    io::check_writable(flags.report, inputs);
    io::check_writable(flags.report, shared);
  }
  // Named after a file of its own, so that several batches can share a folder.
  ResumeRecord record(files[0].output + ".batch.resume", settings, flags.resume);
  const std::set<std::string> done(record.entries().begin(), record.entries().end());
  record.keep(record.entries().size());

  for (FileOutcome& file : files) {
    defer_interrupts(false);
    if (interrupting_signal() != 0) break;
    const std::string entry = entry_for(file);
    if (done.count(entry) > 0 ||
        is_stamped(job_for(file, flags), head_of_record(settings) + entry)) {
      file.status = "skipped";
      continue;
    }
    attempt(file, flags, run);
    if (file.status != "done") continue;
    put_stamp(file.output, head_of_record(settings) + entry_for(file));
    record.add(entry_for(file));
    record.flush();
  }
  defer_interrupts(true);

  const auto count = [&](const char* status) {
    return static_cast<std::size_t>(
        std::count_if(files.begin(), files.end(),
                      [&](const FileOutcome& file) { return file.status == status; }));
  };
  const std::size_t finished = count("done") + count("skipped");
  const std::size_t failed = count("failed");
  const bool cut_short = finished + failed < files.size();
  if (!cut_short) record.remove();
  if (!flags.report.empty()) io::write_text(flags.report, to_json(files));
  std::string outcome = io::concat(finished, " of ", files.size(), " files are done");
  if (count("skipped") > 0)
    outcome += io::concat(", ", count("skipped"), " of them by an earlier run");
  if (failed > 0) outcome += io::concat("; ", failed, " failed");
  if (cut_short) outcome += "; add --resume to carry on";
  if (finished < files.size()) {
    print_warning(outcome);
  } else if (!flags.quiet) {
    print_note(outcome);
  }
  return cut_short ? 128 + interrupting_signal() : failed > 0 ? 1 : 0;
}

}  // namespace mlbpgd::cli
