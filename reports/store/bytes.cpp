#include "reports/store/bytes.hpp"

#include <libdeflate.h>

#include <memory>

namespace eegsweep::reports {

std::string deflated(std::string_view bytes) {
  // Results are either very regular or noise, so a higher level would gain little.
  constexpr int kFastestLevel = 1;
  thread_local const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
      libdeflate_alloc_compressor(kFastestLevel), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();

  std::string out(libdeflate_zlib_compress_bound(compressor.get(), bytes.size()), '\0');
  out.resize(libdeflate_zlib_compress(compressor.get(), bytes.data(), bytes.size(), out.data(), out.size()));
  out.shrink_to_fit();
  return out;
}

std::string inflated(std::string_view deflated_bytes, std::size_t size) {
  constexpr std::size_t kHighestRatio = 1032;
  check_stored(size / kHighestRatio <= deflated_bytes.size());
  thread_local const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)>
      decompressor(libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!decompressor) throw std::bad_alloc();

  std::string out(size, '\0');
  check_stored(libdeflate_zlib_decompress(decompressor.get(), deflated_bytes.data(), deflated_bytes.size(),
                                          out.data(), size, nullptr) == LIBDEFLATE_SUCCESS);
  return out;
}

std::string packed(std::string_view bytes) { return encode(std::uint64_t{bytes.size()}) + deflated(bytes); }

std::string unpacked(std::string_view packed_bytes) {
  ByteReader reader(packed_bytes);
  const auto size = reader.next<std::uint64_t>();
  return inflated(reader.rest(), size);
}

}  // namespace eegsweep::reports
