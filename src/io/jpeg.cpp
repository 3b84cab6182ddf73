// Reads JPEG through libjpeg.
#include <csetjmp>
#include <cstdio>  // jpeglib.h needs it first.

#include <jerror.h>
#include <jpeglib.h>

#include "io/codec.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

/// One reading of a file. libjpeg's errors arrive by longjmp, and leave here as exceptions.
class JpegPass {
 public:
  JpegPass() {
    jpeg.err = jpeg_std_error(&errors_);
    jpeg.client_data = this;
    errors_.error_exit = on_error;
    errors_.emit_message = on_message;
    run([&] { jpeg_create_decompress(&jpeg); });
  }
  JpegPass(const JpegPass&) = delete;
  JpegPass& operator=(const JpegPass&) = delete;
  ~JpegPass() { jpeg_destroy_decompress(&jpeg); }

  void read_header(const std::string& bytes) {
    run([&] {
      jpeg_mem_src(&jpeg, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
      jpeg_read_header(&jpeg, TRUE);
      jpeg_calc_output_dimensions(&jpeg);
    });
  }

  /// `calls` must hold nothing with a destructor.
  template <class Calls>
  void run(const Calls& calls) {
    if (setjmp(return_point_) == 0) return calls();
    refuse("is a truncated, damaged or unusual JPEG: ", message_);
  }

  jpeg_decompress_struct jpeg{};

 private:
  static void on_error(j_common_ptr common) {
    auto& self = *static_cast<JpegPass*>(common->client_data);
    common->err->format_message(common, self.message_);
    std::longjmp(self.return_point_, 1);
  }

  /// After most warnings libjpeg makes up the pixels that it could not read.
  static void on_message(j_common_ptr common, int level) {
    const int code = common->err->msg_code;
    const bool harmless =
        code == JWRN_JFIF_MAJOR || code == JWRN_EXTRANEOUS_DATA || code == JWRN_NOT_SEQUENTIAL;
    if (level < 0 && !harmless) on_error(common);
  }

  jpeg_error_mgr errors_{};
  std::jmp_buf return_point_{};
  char message_[JMSG_LENGTH_MAX]{};
};

class JpegDecoder : public Decoder {
 public:
  explicit JpegDecoder(const InputFile& file) : bytes_(file.head(max_extent)) {
    JpegPass pass;
    pass.read_header(bytes_);
    const jpeg_decompress_struct& jpeg = pass.jpeg;
    header = picture_header(jpeg.output_height, jpeg.output_width,
                            static_cast<std::size_t>(jpeg.output_components));
    layout = layout_of(header);
    layout.rows_together = layout.rows;
    // Huffman coding spends at least a bit on each block of 8 x 8 pixels.
    check_present(header.shape, layout.rows * jpeg.output_width / 512, bytes_.size());
  }

  void read(const Block& block, const Destination& destination) override {
    JpegPass pass;
    pass.read_header(bytes_);
    pass.run([&] { jpeg_start_decompress(&pass.jpeg); });
    std::vector<JSAMPLE> row(layout.row_length);
    JSAMPROW address = row.data();
    for (std::size_t y = 0; y < block.first_row + block.rows; ++y) {
      pass.run([&] { jpeg_read_scanlines(&pass.jpeg, &address, 1); });
      if (y < block.first_row) continue;
      if (pass.jpeg.out_color_space == JCS_CMYK) {
        // Inks are stored inverted.
        for (JSAMPLE& ink : row) ink = static_cast<JSAMPLE>(MAXJSAMPLE - ink);
      }
      destination.from((y - block.first_row) * row.size()).store({}, row.data(), row.size());
    }
  }

 private:
  std::string bytes_;
};

}  // namespace

Codec jpeg_codec() { return {open_as<JpegDecoder>}; }

}  // namespace mlbpgd::io
