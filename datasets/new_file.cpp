#include "datasets/new_file.hpp"

#include <H5Cpp.h>
#include <fmt/format.h>

#include <cerrno>
#include <charconv>
#include <utility>

#include "datasets/file_error.hpp"
#include "datasets/locks.hpp"

namespace eegsweep::datasets {
namespace {

/// While it lasts, it keeps the cause of the first system call that fails inside HDF5 on this thread. That
/// includes the failures in destructors, of which HDF5's C++ classes throw nothing.
class SystemErrorTrap {
 public:
  SystemErrorTrap() { H5Eset_auto2(H5E_DEFAULT, on_error, &cause_); }
  ~SystemErrorTrap() { H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr); }
  SystemErrorTrap(const SystemErrorTrap&) = delete;
  SystemErrorTrap& operator=(const SystemErrorTrap&) = delete;

  int cause() const { return cause_; }

 private:
  static herr_t on_error(hid_t stack, void* cause) {
    return H5Ewalk2(stack, H5E_WALK_UPWARD, on_message, cause);
  }

  /// HDF5 hands on `errno` only within the text of a message.
  static herr_t on_message(unsigned /*place*/, const H5E_error2_t* message, void* found) {
    constexpr std::string_view kMark = "errno = ";
    int& cause = *static_cast<int*>(found);
    const std::string_view text = message->desc != nullptr ? message->desc : "";
    if (const std::size_t at = text.rfind(kMark); cause == 0 && at != std::string_view::npos)
      std::from_chars(text.data() + at + kMark.size(), text.data() + text.size(), cause);
    return 0;
  }

  int cause_ = 0;
};

/// HDF5 frees a file that it fails to close, but keeps its handle, and crashes if that is closed again, as
/// the destructor of `H5File` would do. So the handle is taken out of that class first.
bool close_once(std::unique_ptr<H5::H5File> file) {
  const hid_t handle = file->getId();
  H5Iinc_ref(handle);
  file.reset();
  return H5Fclose(handle) >= 0;
}

}  // namespace

PartialName::PartialName(std::filesystem::path whole)
    : whole_(std::move(whole)), partial_(whole_.string() + ".partial") {
  std::error_code ignored;
  std::filesystem::create_directories(whole_.parent_path(), ignored);
}

PartialName::~PartialName() {
  std::error_code ignored;
  std::filesystem::remove(partial_, ignored);
}

void PartialName::make_whole() const {
  std::error_code error;
  std::filesystem::rename(partial_, whole_, error);
  if (error) fail(error.value());
}

void fail_to_write(const std::filesystem::path& path, int cause) {
  const bool lacks_space = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
  throw FileError(path,
                  fmt::format("cannot be written ({}); {}",
                              cause != 0 ? std::generic_category().message(cause) : "for an unknown cause",
                              lacks_space ? "free some space, and run the same command to go on"
                                          : "check the folder's permissions, or choose another with --out"));
}

NewTextFile::NewTextFile(const std::filesystem::path& path)
    : name_(path), file_(std::fopen(name_.path().c_str(), "wbe"), std::fclose) {
  if (!file_) name_.fail(errno);
}

void NewTextFile::add(std::string_view text) {
  if (!text.empty() && std::fwrite(text.data(), text.size(), 1, file_.get()) != 1) name_.fail(errno);
}

void NewTextFile::close() {
  if (file_ && std::fclose(file_.release()) != 0) name_.fail(errno);
}

void NewTextFile::commit() {
  close();
  name_.make_whole();
}

NewHdf5File::NewHdf5File(const std::filesystem::path& path) : name_(path) {
  watch([&] { file_ = std::make_unique<H5::H5File>(open_hdf5(name_.path(), H5F_ACC_TRUNC)); });
}

NewHdf5File::~NewHdf5File() {
  const SystemErrorTrap silence;
  if (file_) close_once(std::move(file_));
}

void NewHdf5File::write(const std::function<void(const H5::H5File&)>& work) {
  watch([&] { work(*file_); });
}

void NewHdf5File::close() {
  watch([&] {
    if (file_ && !close_once(std::move(file_))) throw H5::Exception();
  });
}

void NewHdf5File::commit() {
  close();
  name_.make_whole();
}

void NewHdf5File::watch(const std::function<void()>& work) const {
  const SystemErrorTrap trap;
  try {
    work();
  } catch (const H5::Exception&) {
    name_.fail(trap.cause());
  }
  if (trap.cause() != 0) name_.fail(trap.cause());
}

void write_file(const std::filesystem::path& path, std::string_view content) {
  NewTextFile file(path);
  file.add(content);
  file.commit();
}

}  // namespace eegsweep::datasets
