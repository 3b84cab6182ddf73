#include "cli/candidate_table.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "io/table/numbers.hpp"
#include "io/text.hpp"

namespace mlbpgd::cli {
namespace {

using Cells = std::vector<std::string>;

/// Without case and blanks of any kind, in which a slip of the hand differs.
std::string folded(const std::string& word) {
  std::string letters = io::lowercase(word);
  for (const std::string_view blank : {" ", "\t", "\n", "\u00a0"}) {
    for (std::size_t at = 0; (at = letters.find(blank, at)) != std::string::npos;)
      letters.erase(at, blank.size());
  }
  return letters;
}

struct Column {
  std::string name;
  Cells cells;
  bool is_text = false;
  bool taken = false;
};

/// The columns of the kept runs, each of which is handed out once.
class KeptColumns {
 public:
  explicit KeptColumns(const io::Table& table) {
    for (std::size_t j = 0; j < table.columns; ++j) {
      Column column{table.names.empty() ? "" : table.names[j], {}};
      for (std::size_t i = 0; i < table.rows; ++i)
        column.cells.push_back(io::format_number(table.values[i * table.columns + j]));
      columns.push_back(std::move(column));
    }
    for (const io::TextColumn& text : table.texts) columns.push_back({text.name, text.cells, true});
  }

  template <class Test>
  const Cells* take(Test fits) {
    for (Column& column : columns) {
      if (column.taken || !fits(column)) continue;
      column.taken = true;
      return &column.cells;
    }
    return nullptr;
  }

  const Cells* take_named(const std::string& name) {
    const Cells* exact = take([&](const Column& column) { return column.name == name; });
    return exact != nullptr
               ? exact
               : take([&](const Column& column) { return folded(column.name) == folded(name); });
  }

  bool has(const std::string& name) const {
    return std::any_of(columns.begin(), columns.end(),
                       [&](const Column& column) { return column.name == name; });
  }

  std::vector<Column> columns;
};

/// A few runs may have only such levels as 2E7, which then were read as numbers.
std::string as_level_among(const Cells& levels, const std::string& cell) {
  const std::optional<double> value = io::parse_number(cell);
  if (!value || std::count(levels.begin(), levels.end(), cell) > 0) return cell;
  const auto same = std::find_if(levels.begin(), levels.end(), [&](const std::string& level) {
    return io::number_in(level, '.') == value;
  });
  return same == levels.end() ? cell : *same;
}

/// One that the first `count` cells have once, while they have another three times; or null.
const std::string* stray_level(const Cells& cells, std::size_t count) {
  std::map<std::string_view, std::size_t> uses;
  std::size_t most = 0;
  for (std::size_t i = 0; i < count; ++i) most = std::max(most, ++uses[cells[i]]);
  for (std::size_t i = 0; i < count && most >= 3; ++i) {
    if (uses[cells[i]] == 1) return &cells[i];
  }
  return nullptr;
}

bool is_named(const io::Table& table) {
  return !table.names.empty() ||
         std::any_of(table.texts.begin(), table.texts.end(),
                     [](const io::TextColumn& text) { return !text.name.empty(); });
}

}  // namespace

CandidateTable::CandidateTable(const std::string& path, const std::string& kept_path,
                               Regression model, Session& session)
    : model_(model),
      table_(io::read_table(
          path, model == Regression::none ? io::TableKind::matrix : io::TableKind::factors)),
      candidates_(table_.rows),
      has_header_(is_named(table_)) {
  session.warn(table_.warnings);
  name_columns();
  if (!kept_path.empty()) append_kept(kept_path, session);
  code_factors(session);
  label_kept_runs();
}

bool CandidateTable::has_categories() const {
  return std::any_of(table_.texts.begin(), table_.texts.end(),
                     [](const io::TextColumn& text) { return text.holds_categories; });
}

void CandidateTable::name_columns() {
  table_.names.resize(table_.columns);
  std::size_t count = 0;
  for (std::string& name : table_.names) {
    if (++count; name.empty()) name = io::concat('x', count);
  }
  for (io::TextColumn& text : table_.texts) {
    if (text.holds_categories && text.name.empty()) text.name = io::concat('x', ++count);
  }
}

void CandidateTable::append_kept(const std::string& path, Session& session) {
  const io::Table kept = io::read_table(path, io::TableKind::runs);
  for (const std::string& warning : kept.warnings) session.warn(io::concat(path, ": ", warning));
  KeptColumns columns(kept);
  const bool by_name = is_named(kept) && (has_header_ || columns.has("x1"));
  if (!by_name && (kept.columns != table_.columns ||
                   (has_categories() && kept.texts.size() != table_.texts.size()))) {
    throw InputError(path + " has other columns than the candidates; give both files a header");
  }
  const auto find = [&](const std::string& name, bool is_text, bool needed) {
    const Cells* cells =
        by_name ? columns.take_named(name)
                : columns.take([&](const Column& column) { return column.is_text == is_text; });
    if (cells == nullptr && needed)
      throw InputError(path + " has no column '" + name + "', as the candidates do");
    return cells;
  };

  table_.rows += kept.rows;
  table_.values.resize(table_.rows * table_.columns);
  for (std::size_t j = 0; j < table_.columns; ++j) {
    const Cells& cells = *find(table_.names[j], false, true);
    for (std::size_t i = 0; i < kept.rows; ++i) {
      const std::optional<double> value = io::parse_number(cells[i]);
      if (!value) {
        throw InputError(io::concat(path, ": run ", i + 1, " has '", cells[i], "' for ",
                                    table_.names[j], ", which is not a number"));
      }
      table_.values[(candidates_ + i) * table_.columns + j] = *value;
    }
  }
  for (io::TextColumn& text : table_.texts) {
    const Cells* cells = find(text.name, true, text.holds_categories);
    for (std::size_t i = 0; cells != nullptr && i < kept.rows; ++i)
      text.cells.push_back(as_level_among(text.cells, (*cells)[i]));
    text.cells.resize(table_.rows);
  }
  for (const Column& column : columns.columns) {
    if (!column.taken)
      session.warn(path + ": the column '" + column.name +
                   "' is none of the candidates', and was left out");
  }
}

void CandidateTable::code_factors(Session& session) {
  categorical_.assign(table_.columns, 0);
  for (const io::TextColumn& text : table_.texts) {
    if (text.holds_categories) categorical_.push_back(1);
  }
  width_ = categorical_.size();
  if (model_ == Regression::none) return;
  coded_.resize(table_.rows * width_);
  const auto note = [&](const std::string& name, bool varies, const std::string& detail) {
    if (varies) factor_names_ += (factor_names_.empty() ? "" : ", ") + name + detail;
    if (!varies)
      session.warn("the factor '" + name +
                   "' is the same in every row, and adds nothing to the model");
  };
  std::size_t j = 0;
  for (; j < table_.columns; ++j) {
    bool varies = false;
    for (std::size_t i = 0; i < table_.rows; ++i) {
      coded_[i * width_ + j] = table_.values[i * table_.columns + j];
      varies = varies || coded_[i * width_ + j] != coded_[j];
    }
    note(table_.names[j], varies, "");
  }
  for (const io::TextColumn& text : table_.texts) {
    if (!text.holds_categories) continue;
    std::map<std::string, std::size_t> codes;
    std::map<std::string, std::string> spellings;
    for (std::size_t i = 0; i < table_.rows; ++i) {
      const std::string& cell = text.cells[i];
      if (cell.empty())
        throw InputError(
            io::concat("kept run ", i - candidates_ + 1, " has no value for ", text.name));
      const auto [code, is_new] = codes.emplace(cell, codes.size());
      coded_[i * width_ + j] = static_cast<double>(code->second);
      if (!is_new) continue;
      const std::string& like = spellings.emplace(folded(cell), cell).first->second;
      if (like != cell)
        session.warn(io::concat("'", like, "' and '", cell, "' are two categories of ", text.name));
      if (i >= candidates_)
        session.warn("only kept runs have the category '" + cell + "' of " + text.name);
    }
    if (const std::string* stray = stray_level(text.cells, candidates_))
      session.warn("only one candidate has the category '" + *stray + "' of " + text.name +
                   "; check its spelling");
    note(text.name, codes.size() > 1, io::concat(" (", codes.size(), " categories)"));
    ++j;
  }
}

/// A kept run without a label of its own takes that of the candidate that it repeats.
void CandidateTable::label_kept_runs() {
  const double* rows = values();
  for (std::size_t run = candidates_; run < table_.rows; ++run) {
    const double* own = rows + run * width_;
    std::size_t twin = 0;
    while (twin < candidates_ && !std::equal(own, own + width_, rows + twin * width_)) ++twin;
    for (io::TextColumn& text : table_.texts) {
      if (twin < candidates_ && text.cells[run].empty()) text.cells[run] = text.cells[twin];
    }
  }
}

Design CandidateTable::problem(std::size_t runs) const {
  Design problem({values(), {candidates_, width_}});
  problem.runs = runs;
  if (table_.rows > candidates_)
    problem.kept = {values() + candidates_ * width_, {table_.rows - candidates_, width_}};
  problem.model = model_;
  if (has_categories()) problem.categorical = {categorical_.data(), {width_}};
  return problem;
}

io::Table CandidateTable::runs(const std::vector<double>& counts) const {
  io::Table runs{0, table_.columns, {}, table_.names, {}};
  for (const io::TextColumn& text : table_.texts)
    runs.texts.push_back({text.position, text.name, {}, text.holds_categories});
  const auto add = [&](std::size_t row) {
    ++runs.rows;
    for (std::size_t j = 0; j < table_.columns; ++j)
      runs.values.push_back(table_.values[row * table_.columns + j]);
    for (std::size_t k = 0; k < runs.texts.size(); ++k)
      runs.texts[k].cells.push_back(table_.texts[k].cells[row]);
  };
  for (std::size_t row = candidates_; row < table_.rows; ++row) add(row);
  for (std::size_t row = 0; row < candidates_; ++row) {
    for (auto left = static_cast<std::size_t>(counts[row]); left > 0; --left) add(row);
  }
  return runs;
}

}  // namespace mlbpgd::cli
