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
           "Trial 7, spring\n\nx,y\n1,-0.5,\n,,\n\"1200\",\"2.25\",\n"s,
           "1,x\n1,-0.5\n1200,2.25\n"s,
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
  check_bad("1,2\n3,4\nTotal,6\n", "line 3: 'Total'");
  check_bad("1,2\n3,nan\n", "line 2: 'nan' is not a finite number");
  check_bad("1,2,3\n4,5\n6,7,8\n", "line 2: '4,5' has 2 values, but line 1 has 3");
  check_bad("1,,3\n4,5,6\n", "line 1: '1,,3' has no value in column 2");
  check_bad("1,234\t5\n6\t7\n", "line 1: '1,234' may have");
  check_bad("1,5;2\n3;4.5\n", "line 2: '4.5' has a decimal point");
  check_bad("0,1,2\n0.5,0.5,0.5\n1.0,1.0,1.0\n", "may be a header");
  check_bad("a,1\nb,2\na,3\nb,4\n", "a factor's levels");
  check_bad(",0\nno numbers\nhere\n", "line 2");
  check_bad("# nothing\n", "no numbers");
  check_bad("PK\3\4", "workbook");
  check_bad("\1\2\3", "neither a text table");
}

BOOST_AUTO_TEST_CASE(a_written_table_reads_back_to_the_same_bits) {
  const Table table{2, 2, {0.1, 1.0 / 3, -1e-300, 1.234}, {"a", "b"}, {}};
  for (const char* name : {"t.csv", "t.tsv", "t.txt", "t.npy"}) {
    check_table_output(name, {});
    write_table(name, table);
    const Table back = read_table(name);
    BOOST_CHECK(back.columns == 2 && back.values == table.values);
  }
  check_refused("t.xlsx", "extension", [] { check_table_output("t.xlsx", {}); });
  write_table("t.npy", {2, 1, {1, NAN}, {}, {}});
  check_refused("t.npy", "row 2", [] { read_table("t.npy"); });
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
