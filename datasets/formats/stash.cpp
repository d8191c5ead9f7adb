#include "datasets/formats/stash.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include <utility>

namespace eegsweep::datasets {
namespace {

std::shared_ptr<std::FILE> nameless_file() {
  std::error_code ignored;
  std::string name = std::filesystem::temp_directory_path(ignored) / "eegsweep-XXXXXX";
  int descriptor = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor >= 0) unlink(name.c_str());
  // Without a temporary folder, memory has to serve.
  if (descriptor < 0) descriptor = memfd_create("eegsweep", MFD_CLOEXEC);
  std::FILE* file = fdopen(descriptor, "r+b");
  if (file == nullptr) throw std::runtime_error("no temporary file can be made; set TMPDIR to a folder");
  return {file, std::fclose};
}

/// Appends the pieces that `next` gives, up to the first empty one.
BinaryFile stash_pieces(const std::filesystem::path& source, const std::function<std::string_view()>& next) {
  static std::mutex mutex;
  static std::weak_ptr<std::FILE> shared;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<std::FILE> file = shared.lock();
  if (!file) shared = file = nameless_file();
  const Index start = lseek(fileno(file.get()), 0, SEEK_END);
  Index size = 0;
  for (std::string_view piece = next(); !piece.empty();) {
    const Index written = write(fileno(file.get()), piece.data(), piece.size());
    if (written <= 0)
      throw FileError(source, "does not fit in the temporary folder; set TMPDIR to a folder with more room");
    size += written;
    piece.remove_prefix(written);
    if (piece.empty()) piece = next();
  }
  return {source, file, start, size};
}

}  // namespace

BinaryFile stash_unpacked(const BinaryFile& packed) {
  const std::unique_ptr<gzFile_s, decltype(&gzclose)> stream(gzopen(packed.path().c_str(), "rbe"), gzclose);
  std::string piece(1 << 18, '\0');
  return stash_pieces(packed.path(), [&] {
    const int found = stream ? gzread(stream.get(), piece.data(), static_cast<unsigned>(piece.size())) : -1;
    int status = Z_OK;
    if (found == 0) gzerror(stream.get(), &status);
    if (found < 0 || status != Z_OK)
      throw FileError(packed.path(), "is a truncated or damaged gzip file; copy or download it again");
    return std::string_view(piece).substr(0, found);
  });
}

RecordLayout stash_samples(const std::filesystem::path& source, std::span<const double> values,
                           std::span<const Calibration> calibrations) {
  RecordLayout layout{source};
  for (const Calibration calibration : calibrations) layout.append(1, {}, calibration);
  std::string_view bytes(reinterpret_cast<const char*>(values.data()), values.size_bytes());
  layout.stashed = stash_pieces(source, [&] { return std::exchange(bytes, {}); });
  return layout;
}

}  // namespace eegsweep::datasets
