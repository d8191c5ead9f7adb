#include "reports/store/bytes.hpp"

#include <libdeflate.h>

#include <memory>

namespace eegsweep::reports {

namespace {

/// Appends deflate's blocks for the bytes, of which the last ends the stream.
void append_compressed_blocks(std::string_view bytes, std::string& out) {
  // Results are either very regular or noise, so a higher level would gain little.
  constexpr int kFastestLevel = 1;
  thread_local const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
      libdeflate_alloc_compressor(kFastestLevel), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();

  const std::size_t start = out.size();
  const std::size_t room = libdeflate_deflate_compress_bound(compressor.get(), bytes.size());
  out.resize(start + room);
  out.resize(start +
             libdeflate_deflate_compress(compressor.get(), bytes.data(), bytes.size(), &out[start], room));
}

/// Appends blocks that hold the bytes as they are, and do not end the stream (RFC 1951, 3.2.4).
void append_stored_blocks(std::string_view bytes, std::string& out) {
  constexpr std::size_t kMostBytes = 0xFFFF;
  for (std::size_t done = 0; done < bytes.size(); done += kMostBytes) {
    const std::string_view block = bytes.substr(done, kMostBytes);
    const std::size_t size = block.size();
    for (const std::size_t byte : {std::size_t{0}, size, size >> 8, ~size, ~size >> 8})
      out += static_cast<char>(byte);
    out += block;
  }
}

/// Judges by a sample from its start.
bool is_noise(std::string_view bytes) {
  constexpr std::size_t kSampleBytes = 8 << 10;
  const std::string_view sample = bytes.substr(0, kSampleBytes);
  std::string blocks;
  append_compressed_blocks(sample, blocks);
  return blocks.size() > sample.size() - sample.size() / 16;
}

}  // namespace

std::string deflated(std::string_view bytes, std::size_t likely_noise) {
  const std::size_t stored = likely_noise > 0 && is_noise(bytes.substr(0, likely_noise)) ? likely_noise : 0;

  // The header names deflate with its largest window, and the checksum is big-endian (RFC 1950).
  std::string out = "\x78\x01";
  append_stored_blocks(bytes.substr(0, stored), out);
  append_compressed_blocks(bytes.substr(stored), out);
  const std::uint32_t checksum = libdeflate_adler32(1, bytes.data(), bytes.size());
  for (const int shift : {24, 16, 8, 0}) out += static_cast<char>(checksum >> shift);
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
