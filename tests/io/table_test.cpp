#include "io/table/table.hpp"

#include <cmath>

#include "folder.hpp"

namespace mlbpgd::io {
namespace {

using namespace std::string_literals;

Table check_table(const std::string& text, std::size_t columns, const Values& values,
                  TableKind kind = TableKind::matrix) {
  Table table = read_table(save("a.csv", text), kind);
  BOOST_CHECK_MESSAGE(
      table.columns == columns && table.rows * columns == values.size() && table.values == values,
      "misread: " + text);
  return table;
}

void check_bad(const std::string& text, const std::string& cause,
               TableKind kind = TableKind::matrix) {
  check_refused("a.csv", cause, [&] { read_table(save("a.csv", text), kind); });
}

void check_warned(const Table& table, const std::string& words) {
  std::string all;
  for (const std::string& warning : table.warnings) all += warning + '\n';
  BOOST_CHECK_MESSAGE(contains(all, words), "expected '" + words + "', got: " + all);
}

std::string utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    for (const bool high : {big_endian, !big_endian})
      bytes += static_cast<char>(high ? unit >> 8 : unit);
  }
  return bytes;
}

BOOST_FIXTURE_TEST_SUITE(tables, Folder)

BOOST_AUTO_TEST_CASE(a_table_reads_the_same_however_it_was_saved) {
  for (const std::string& text : {
           "1,-0.5\n1200,2.25"s,
           "\xef\xbb\xbf"
           "1,-0.5\r\n1200,2.25\r\n\x1a"s,
           "1\t-.5\r1.2D3\t+2.25\r"s,
           "  1   -0.5  # first\n\n% a note\n1200 2.25\n"s,
           "Trials, spring\n\nx,y\n1,-0.5,\n,,\n\"1200\",\"2.25\",\n"s,
           "Gr\xf6\xdf"
           "e;Ma\xdf\n1;-0,5\n1200;2,25\n"s,
           "1 -0,5\n1200 2,25\n"s,
           "1,\"-0,5\"\n1200,\"2,25\"\n"s,
           "1;-0,5\n1.200,0;2,25\n"s,
           "sep=|\n1|\u22120.5\n1200|\u00a02.25\n"s,
           ";;\n;1;-0.5\n;1200;2.25\n"s,
           "[[1, -0.5],\n [1200, 2.25]]\n"s,
           utf16(u"\ufeff\u03b8\ty\r\n1\t-0.5\r\n1200\t2.25\r\n", false),
           utf16(u"\ufeff1,-0.5\n1200,2.25\n", true),
           utf16(u"1,-0.5\n1200,2.25\n", false),
       }) {
    BOOST_CHECK(check_table(text, 2, {1, -0.5, 1200, 2.25}).warnings.empty());
  }
}

BOOST_AUTO_TEST_CASE(labels_notes_and_row_numbers_are_left_out_with_a_warning) {
  for (const char* text : {"run,x,y\nfirst one,5,6\nsecond,7,8\n", "x,y,note\n5,6,\n7,8,checked\n",
                           ",x,y\n0,5,6\n1,7,8\n", ",0,1\n0,5,6\n1,7,8\n"}) {
    const Table table = check_table(text, 2, {5, 6, 7, 8});
    BOOST_CHECK(table.warnings.size() == 1 && table.names.size() == 2);
  }
  check_table("dose,y\n0,6\n1,8\n", 2, {0, 6, 1, 8});
}

BOOST_AUTO_TEST_CASE(row_names_are_found_however_r_and_pandas_wrote_them) {
  for (const char* text :
       {"\"\",\"x\",\"y\"\n\"4\",5,6\n\"9\",7,8\n", ",x,y\n9,5,6\n4,7,8\n",
        "\"\";\"x\";\"y\"\n\"1\";5;6\n\"1.1\";7;8\n", "\"x\" \"y\"\n\"4\" 5 6\n\"9\" 7 8\n",
        "x\ty\n4\t5\t6\n9\t7\t8\n", "\"4\" 5 6\n\"9\" 7 8\n", "x,ID,y\n5,104,6\n7,17,8\n",
        "#,x,y\n1,5,6\n2,7,8\n"}) {
    check_warned(check_table(text, 2, {5, 6, 7, 8}), "row numbers");
  }
  check_table("\"x\",\"y\"\n\"1\",\"6\"\n\"2\",\"8\"\n", 2, {1, 6, 2, 8});
  check_table("row,y\n1,6\n1,7\n2,8\n", 2, {1, 6, 1, 7, 2, 8});
  for (const char* text :
       {"n,y\n1,5\n2,5\n3,6\n4,7\n", "X,y\n1,5\n2,5\n4,6\n9,7\n", "1,5\n2,5\n4,6\n9,7\n"})
    check_warned(parse_table(text, TableKind::matrix), "if it numbers the rows");
}

BOOST_AUTO_TEST_CASE(a_label_may_hold_anything) {
  for (const auto& [written, label] : std::vector<std::pair<std::string, std::string>>{
           {"#1 control", "#1 control"},
           {"Lot #2", "Lot #2"},
           {"# 3", "# 3"},
           {"2024-01-05", "2024-01-05"},
           {"\"# 3, new\"", "# 3, new"},
           {"\"%RH\"", "%RH"},
           {"\"A\r\nnew\"", "A\nnew"},
           {"\"6\"\" pipe\"", "6\" pipe"},
           {"6\" pipe", "6\" pipe"},
           {"10 mg", "10 mg"},
           {"[a]", "[a]"},
           {"20\u00b0C \u2013 warm", "20\u00b0C \u2013 warm"}}) {
    for (const bool first : {true, false}) {
      const Table table = check_table(
          concat("name,x,y\n", first ? written : "B", ",5,6\n", first ? "B" : written, ",7,8\n"), 2,
          {5, 6, 7, 8});
      BOOST_CHECK_EQUAL(table.texts.at(0).cells.at(first ? 0 : 1), label);
    }
  }
  check_table("name,x,y\n#1,5,6\n#2,7,8\n", 2, {5, 6, 7, 8});
  check_table("x,lot,y\n5,lot #1,6\n7,lot #2,8 # last\n", 2, {5, 6, 7, 8});
  check_table("name x y\nA 5 6,5\nB 7 8,5\n", 2, {5, 6.5, 7, 8.5});
  check_table("x,y,note\n1,2,first\n3,4,\n5,6,\n", 2, {1, 2, 3, 4, 5, 6});
  check_bad("a,x\n\"A\nB\",1\nC,2\nD,oops\n", "line 5");
}

BOOST_AUTO_TEST_CASE(thousands_may_be_grouped_by_blanks_and_apostrophes) {
  for (const std::string gap : {" ", "\u00a0", "\u202f", "'", "\u2019"}) {
    check_table(concat("n;x;y\nA 1;1;0,25\nA 2;2", gap, "000;1", gap, "122,25\n"), 2,
                {1, 0.25, 2000, 1122.25});
    check_table(concat("1,\"0,25\"\n2000,\"1", gap, "122,25\"\n"), 2, {1, 0.25, 2000, 1122.25});
  }
  check_table("1 0,25\n2 122,25\n", 2, {1, 0.25, 2, 122.25});
}

BOOST_AUTO_TEST_CASE(no_row_is_dropped_or_taken_for_a_total_in_silence) {
  const std::string rows = "n,x,y\nA,1,2\nB,1,3\nC,1,7\n";
  for (const char* last :
       {"Total,3,12", "TOTAL:,,12", ",3,12", "\u0418\u0442\u043e\u0433,3,12", "Sum,3,12\nMean,1,4"})
    check_warned(check_table(rows + last, 2, {1, 2, 1, 3, 1, 7}), "was left out");
  check_warned(check_table("1,0\n0,2\n3,3\n4,5\n", 2, {1, 0, 0, 2, 3, 3, 4, 5}), "but was kept");
  check_table("low,1\naverage,2\nhigh,3\n", 1, {1, 2, 3});
  BOOST_CHECK(check_table("0\n30\n60\n90\n", 1, {0, 30, 60, 90}, TableKind::list).warnings.empty());
  check_warned(check_table("5,6\n# 1,2\n7,8\n", 2, {5, 6, 7, 8}),
               "line 2, '# 1,2', looks like a row");
  check_warned(check_table("A,5,6\n# B,1,2\nC,7,8\n", 2, {5, 6, 7, 8}), "looks like a row");
  check_warned(check_table("Trial 7, spring\nx,y\n5,6\n", 2, {5, 6}), "line 1");
  check_warned(check_table("1,x\n5,6\n7,8\n", 2, {5, 6, 7, 8}), "taken for a heading");
}

BOOST_AUTO_TEST_CASE(words_that_recur_are_categories) {
  const auto kinds = [](const std::string& text) {
    const Table table = parse_table(text, TableKind::factors);
    std::string found = concat(table.rows, " rows, ", table.columns, " numeric");
    for (const TextColumn& column : table.texts)
      found += concat(", ", column.name, column.holds_categories ? " is a factor" : " is not");
    return found;
  };
  BOOST_CHECK_EQUAL(kinds("n,x,cut\nA,1,total\nB,2,total\nC,1,none\n"),
                    "3 rows, 1 numeric, n is not, cut is a factor");
  BOOST_CHECK_EQUAL(kinds("Plan\na,b\n-,-\n-,+\n+,-\n+,+\n"),
                    "4 rows, 0 numeric, a is a factor, b is a factor");
  BOOST_CHECK_EQUAL(kinds("u,v\nu,w\nx,v\nx,w\n"), "4 rows, 0 numeric,  is a factor,  is a factor");
  BOOST_CHECK_EQUAL(kinds("\"a\" \"b\"\n\"1\" \"u\" \"v\"\n\"3\" \"u\" \"w\"\n\"4\" \"x\" \"v\"\n"),
                    "3 rows, 0 numeric,  is not, a is a factor, b is a factor");
  BOOST_CHECK_EQUAL(kinds("drug\nA\nnew B\nold B\n"), "3 rows, 0 numeric, drug is a factor");
  BOOST_CHECK_EQUAL(
      parse_table(utf16(u"\ufeffx,\u03b8\U0001F9EA\n1,2\n", false), TableKind::factors).names.at(1),
      "\u03b8\U0001F9EA");
  check_bad("x,c\n1,a\n2,NA\n3,a\n4,b\n", "line 3", TableKind::factors);
}

BOOST_AUTO_TEST_CASE(a_row_that_is_commented_out_stays_out) {
  for (const char* text : {"n,x,y\nA,5,6\n#B,9,9\nC,7,8\n", "A,5,6\nC,7,8\n%B,9,9\n",
                           "n,x,y\n#10 mg,9,9\n5 mg,5,6\n20 mg,7,8\n"})
    check_warned(check_table(text, 2, {5, 6, 7, 8}), "is a comment");
  const Table words = parse_table("a,b\nu,v\n#u,w\nx,v\nu,v\n", TableKind::factors);
  BOOST_CHECK_EQUAL(words.rows, 3U);
  check_warned(words, "is a comment");
  check_table("n,x,y\n#a,5,6\n#b,7,8\n", 2, {5, 6, 7, 8});
}

BOOST_AUTO_TEST_CASE(a_name_that_may_head_data_does_not_drop_its_column_alone) {
  for (const TableKind kind : {TableKind::matrix, TableKind::factors}) {
    check_warned(check_table("x,NO\n5,1\n7,2\n", 2, {5, 1, 7, 2}, kind), "taken for data");
    check_table("NO,x\n2,5\n14,7\n", 2, {2, 5, 14, 7}, kind);
    check_table("run,x\n40,5\n14,7\n", 2, {40, 5, 14, 7}, kind);
    check_table("x,index\n5,14\n7,40\n", 2, {5, 14, 7, 40}, kind);
    for (const char* text : {"NO,x\n1,5\n2,7\n", "run,x\n2,5\n1,7\n", "n,No,x\nA,3,5\nB,8,7\n"})
      check_table(text, 1, {5, 7}, kind);
  }
  check_table("x,run\n5,2\n7,1\n", 1, {5, 7}, TableKind::factors);
}

BOOST_AUTO_TEST_CASE(a_point_that_may_group_thousands_is_named) {
  check_warned(check_table("rpm,t\n500,20\n1.000,60\n", 2, {500, 20, 1, 60}), "line 3: '1.000'");
  check_warned(check_table("1.500;20\n2.000;60\n", 2, {1.5, 20, 2, 60}), "thousands");
  BOOST_CHECK(check_table("1.500,20\n2.000,60\n", 2, {1.5, 20, 2, 60}).warnings.empty());
  BOOST_CHECK(check_table("500;0.5\n1.125;60\n", 2, {500, 0.5, 1.125, 60}).warnings.empty());
}

BOOST_AUTO_TEST_CASE(levels_may_look_like_numbers_or_missing_values) {
  for (const std::vector<std::string>& levels :
       std::vector<std::vector<std::string>>{{"1D4", "2E7", "3D1"},
                                             {"4F2", "2E7", "3E1"},
                                             {"2E7", "WT", "1A1"},
                                             {"Li", "K", "Na"},
                                             {"-", "+", "0"},
                                             {"0", "-", "+"}}) {
    std::string text = "kind,x\n";
    for (const std::string& level : levels) text += concat(level, ",20\n", level, ",60\n");
    const Table table = check_table(text, 1, {20, 60, 20, 60, 20, 60}, TableKind::factors);
    BOOST_REQUIRE(table.texts.size() == 1 && table.texts[0].holds_categories);
    for (std::size_t row = 0; row < table.rows; ++row)
      BOOST_CHECK_EQUAL(table.texts[0].cells[row], levels[row / 2]);
  }
  BOOST_CHECK_EQUAL(parse_table("A,B\n-,-\n-,0\n0,+\n+,0\n", TableKind::factors).rows, 4U);
  check_warned(check_table("c,x\n2E7,5\n3E1,7\n", 2, {2e7, 5, 30, 7}, TableKind::factors),
               "if '2E7' is a name");
  check_warned(check_table("c,x\n10,5\n007,7\n", 2, {10, 5, 7, 7}, TableKind::factors),
               "if '007' is a name");
  check_bad("c,x\n0,1\n-,2\n0,3\n", "line 3", TableKind::factors);
  check_bad("c,x\nNA,1\nEU,2\nEU,3\n", "quote it", TableKind::factors);
  BOOST_CHECK_EQUAL(check_table("NA,zoom\n1.4,2\n", 2, {1.4, 2}).names.at(0), "NA");
}

BOOST_AUTO_TEST_CASE(a_row_of_units_is_no_header) {
  const auto read = [](const std::string& heading) {
    return check_table(heading + "\n20,5,Pd\n60,15,Pd\n", 2, {20, 5, 60, 15}, TableKind::factors);
  };
  for (const char* units :
       {"C,min,", "\u00b0C,1/s,-", "[K],(h)", "-,-", ",\u00b5l,type", "Rankine,weeks,"}) {
    const Table table = read(concat("Plan\ntemp,time,catalyst\n", units));
    BOOST_CHECK(table.names.at(1) == "time" && table.texts.at(0).name == "catalyst");
    check_warned(table, "taken for units");
  }
  check_warned(read("temp,time,catalyst\nRankine,weeks,type"), "not the line above it");
  BOOST_CHECK_EQUAL(read("Plan\nK,h,catalyst").names.at(1), "h");
}

BOOST_AUTO_TEST_CASE(a_list_is_one_column_or_one_row) {
  for (const char* text : {"0\n22.5\n45\n", "0, 22.5, 45", "0\n22,5\n45\n", "0,0\n22,5\n45,0\n",
                           "Winkel\n0,000\n22,500\n45,000\n", "0\u00b0\n22.5\u00b0\n45\u00b0\n",
                           "view,angle\n1,0\n2,22.5\n3,45\n"}) {
    check_table(text, 1, {0, 22.5, 45}, TableKind::list);
  }
  check_table("0,0\n22,5\n45,0\n", 2, {0, 0, 22, 5, 45, 0});
  check_bad("0,0\n1,2\n2,4\n", "either one number or an index", TableKind::list);
  check_bad("5 6\n7 8\n", "one column or one row", TableKind::list);
}

BOOST_AUTO_TEST_CASE(a_doubtful_table_is_refused_with_its_line_and_value) {
  check_bad("1,2\n\n3,oops\n5,6\n", "line 3: 'oops' is not a number");
  check_bad("0.5,1.O\n3,4\n5,6\n", "line 1: '1.O'");
  check_bad("#N/A\n1\n2\n", "line 1: '#N/A'");
  check_bad("1,2\n3,4\nLast,6\n", "line 3: 'Last'");
  check_bad("dose,t,u\ncontrol,1,x\n5,2,y\n6,3,z\n", "line 2: 'control'");
  check_bad("1,2\n3,nan\n", "line 2: 'nan' is not a finite number");
  check_bad("1,2,3\n4,5\n6,7,8\n", "line 2: '4,5' has 2 values, but line 1 has 3");
  check_bad("1,,3\n4,5,6\n", "line 1: '1,,3' has no value in column 2");
  check_bad("1,234\t5\n6\t7\n", "line 1: '1,234' may have");
  check_bad("1,5;2\n3;4.5\n", "line 2: '4.5' has a decimal point");
  check_bad("0,1,2\n0.5,0.5,0.5\n1.0,1.0,1.0\n", "may be a header");
  check_bad("a,1\nb,2\na,3\nb,4\n", "a factor's levels");
  check_bad(",0\nno numbers\nhere\n", "line 2");
  check_bad("a,b\n1,2,3\n4,5\n", "no value in column 3", TableKind::runs);
  check_bad("# nothing\n", "no numbers");
  check_bad("PK\3\4", "workbook");
  check_bad("\1\2\3", "neither a text table");
}

BOOST_AUTO_TEST_CASE(a_written_table_reads_back_to_the_same_bits) {
  const Table table{2, 2, {0.1, 1.0 / 3, -1e-300, 1.234}, {"a", "b"}, {}};
  for (const char* name : {"t.csv", "t.tsv", "t.txt", "t.npy"}) {
    check_table_output(name, Inputs());
    write_table(name, table);
    const Table back = read_table(name);
    BOOST_CHECK(back.columns == 2 && back.values == table.values);
  }
  Table labelled = table;
  labelled.texts = {{1, "the lot", {"#1, \"a\"\nb", "Gr\u00f6\u00dfe 2"}}};
  for (const char* name : {"t.csv", "t.tsv", "t.txt"}) {
    write_table(name, labelled);
    const Table back = read_table(name);
    BOOST_CHECK(back.names == table.names && back.values == table.values);
    BOOST_CHECK(back.texts.at(0).name == "the lot" &&
                back.texts[0].cells == labelled.texts[0].cells);
  }
  check_refused("t.xlsx", "extension", [] { check_table_output("t.xlsx", Inputs()); });
  write_table("t.npy", {2, 1, {1, NAN}, {}, {}});
  check_refused("t.npy", "row 2", [] { read_table("t.npy"); });
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
