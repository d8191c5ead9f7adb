#include "datasets/recording.hpp"

#include <fstream>

#include "datasets/edf.hpp"
#include "datasets/epoch_file.hpp"
#include "datasets/file_error.hpp"

namespace eegsweep::datasets {

Recording open_recording(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored)) throw FileError(path, "no such file; check the path");
  if (!std::filesystem::is_regular_file(path, ignored))
    throw FileError(path, "is not a file; name a recording");
  std::ifstream file(path, std::ios::binary);
  if (!file) throw FileError(path, "cannot be read; check its permissions");
  std::string magic(8, '\0');
  file.read(magic.data(), std::ssize(magic));
  if (magic == "\x89HDF\r\n\x1a\n") return open_epoch_file(path);
  if (magic.starts_with("0 ")) return open_edf(path);
  if (file.gcount() == 0) throw FileError(path, "is empty; copy or download it again");
  throw FileError(path, "is neither EDF, EDF+ nor an HDF5 epoch file; convert it to one of these");
}

}  // namespace eegsweep::datasets
