#include "cli/batch.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <new>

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

BatchFile job_for(FileOutcome& file, const SolverFlags& flags, const io::Inputs& inputs) {
  BatchFile job{file.input, file.output, flags,
                io::tagged_name(fs::path(file.output).filename(), "/"), inputs};
  job.stem.erase(job.stem.find('/'));
  job.solver.report.clear();
  job.solver.plot = job.own_name(flags.plot);
  job.solver.preview = job.own_name(flags.preview);
  job.solver.on_report = [&file, wanted = !flags.report.empty()](const Report& report) {
    if (wanted) file.report = to_json(report);
  };
  return job;
}

/// Refuses the whole batch if one output would take the place of another, or of any input.
std::vector<FileOutcome> name_outputs(const Batch& batch, const SolverFlags& flags,
                                      const io::Inputs& inputs) {
  std::map<std::string, std::string> written;
  if (!flags.report.empty()) written[io::resolved_path(flags.report)] = "the report";
  std::vector<FileOutcome> files;
  for (const std::string& input : batch.inputs) {
    files.push_back({input, fs::path(batch.output) / output_name(input), "not begun"});
    const BatchFile job = job_for(files.back(), flags, inputs);
    std::vector<std::string> outputs{job.output, job.solver.plot, job.solver.preview};
    for (const std::string& path : batch.further_outputs) outputs.push_back(job.own_name(path));
    for (const std::string& output : outputs) {
      if (output.empty()) continue;
      if (!inputs.file_at(output).empty())
        throw InputError(
            output + ": is an input, which is never overwritten; choose another name or folder");
      if (const auto [other, is_new] = written.emplace(io::resolved_path(output), input); !is_new)
        throw UsageError(io::concat(other->second, " and ", input, " would both go to ", output));
    }
  }
  return files;
}

void make_folder(const std::string& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw InputError(folder + ": cannot be made a folder: " + error.message());
}

/// It ends in the input's fingerprint, which is from before the job.
std::string entry_for(const BatchFile& job) {
  return io::concat("done ", printable(fs::path(job.output).filename()), ", a ",
                    io::size_and_time({io::FileState(job.output)}), ", from a ",
                    job.inputs.by_role().at(io::main_role).fingerprint());
}

void stamp(const BatchFile& job, const Settings& shared) {
  put_stamp(job.output, notes_title() + notes_head(shared) + entry_for(job));
}

/// Whether one of the entries vouches for the job's output.
bool is_listed(const BatchFile& job, const std::vector<JobNotes::Entry>& entries) {
  const std::string now = entry_for(job);
  const io::Input& input = job.inputs.by_role().at(io::main_role);
  const auto done = std::find_if(entries.begin(), entries.end(), [&](const JobNotes::Entry& entry) {
    return is_unchanged(entry.text, now, input, job.output);
  });
  if (done != entries.end() && !done->is_of_this_release()) {
    print_warning(io::concat(job.output, " was made by mlbpgd ", done->release,
                             ", whose results may differ; to make it anew, leave out --resume"));
  }
  return done != entries.end();
}

/// Unless a picture or a report that the job also makes is missing.
bool is_stamped(const BatchFile& job, const Settings& shared) {
  if (!job.solver.resume) return false;
  for (const std::string& path : {job.solver.report, job.solver.plot, job.solver.preview}) {
    if (std::error_code ignored; !path.empty() && !fs::exists(path, ignored)) return false;
  }
  // A stamp does not end its last line.
  const JobNotes notes(stamp_of(job.output) + '\n');
  return notes.difference(shared, job.inputs, job.output).empty() && is_listed(job, notes.entries);
}

int run_alone(const BatchFile& job, const Settings& shared,
              const std::function<int(const BatchFile&)>& run) {
  if (std::error_code ignored;
      !fs::exists(record_name_for(job.output), ignored) && is_stamped(job, shared)) {
    if (!job.solver.quiet) print_note(job.output + " is done already");
    return 0;
  }
  const int code = run(job);
  if (code == 0) stamp(job, shared);
  return code;
}

void attempt(FileOutcome& file, const BatchFile& job,
             const std::function<int(const BatchFile&)>& run) {
  try {
    file.status = run(job) == 0 ? "done" : "unfinished";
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

int run_batch(const Batch& batch, const SolverFlags& flags,
              const std::function<int(const BatchFile&)>& run) {
  const std::vector<std::string>& names = batch.inputs;
  const std::string& output = batch.output;
  io::Inputs inputs(batch.shared);
  const Settings shared = settings_of(flags, inputs);
  if (std::error_code ignored;
      output.back() != '/' && (names.size() == 1 || !fs::is_directory(output, ignored))) {
    if (names.size() == 1) {
      inputs.add({io::main_role, names[0], batch.parts});
      return run_alone({names[0], output, flags, "", inputs}, shared, run);
    }
    throw UsageError(io::concat(names.size(), " inputs (", names[0], ", ", names[1],
                                names.size() > 2 ? ", ..." : "",
                                ") need a folder as the output, such as -o results/; for one stack "
                                "of numbered files, give their folder or quote the pattern"));
  }
  for (const std::string& name : names) inputs.protect({io::main_role, name, batch.parts});
  std::vector<FileOutcome> files = name_outputs(batch, flags, inputs);
  make_folder(output);
  if (!flags.report.empty()) io::check_writable(flags.report, inputs);
  // Named after a file of its own, so that several batches can share a folder.
  ResumeRecord record(files[0].output + ".batch.resume", flags, inputs);
  const std::vector<JobNotes::Entry> done = record.entries();
  record.keep(record.entries().size());

  for (FileOutcome& file : files) {
    defer_interrupts(false);
    if (interrupting_signal() != 0) break;
    inputs.add({io::main_role, file.input, batch.parts});
    const BatchFile job = job_for(file, flags, inputs);
    if (is_listed(job, done) || is_stamped(job, shared)) {
      file.status = "skipped";
      continue;
    }
    attempt(file, job, run);
    if (file.status != "done") continue;
    stamp(job, shared);
    record.add(entry_for(job));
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
