#include "datasets/new_file.hpp"

#include <H5Cpp.h>
#include <fmt/format.h>

#include <cerrno>
#include <fstream>
#include <utility>

#include "datasets/file_error.hpp"

namespace eegsweep::datasets {
namespace {

// HDF5 does not survive a write that fails. It frees a file that it cannot close but keeps its handle, on
// which it crashes at the latest at exit, and its C++ classes drop the failures of their destructors. So new
// files go through a copy of its usual driver, which keeps each failure from HDF5 and notes it here instead.

/// The `errno` of the first failure within `NewHdf5File::watch`.
thread_local int first_failure = 0;
H5FD_class_t usual_driver;

/// Calls one of the usual driver's functions, and always reports success.
template <auto Function, class... Arguments>
herr_t forgiving(Arguments... arguments) {
  errno = 0;
  if ((usual_driver.*Function)(arguments...) < 0 && first_failure == 0)
    first_failure = errno != 0 ? errno : EIO;
  return 0;
}

/// Only an open file shows its driver's functions, so this needs one that exists.
hid_t register_forgiving_driver(const std::filesystem::path& existing) {
  const H5::FileAccPropList access;
  access.setSec2();
  H5FD_t* const sample = H5FDopen(existing.c_str(), H5F_ACC_RDONLY, access.getId(), HADDR_UNDEF);
  if (sample == nullptr) throw H5::Exception();
  usual_driver = *sample->cls;
  H5FDclose(sample);

  H5FD_class_t driver = usual_driver;
  driver.terminate = nullptr;
  driver.write = forgiving<&H5FD_class_t::write>;
  driver.truncate = forgiving<&H5FD_class_t::truncate>;
  driver.close = forgiving<&H5FD_class_t::close>;
  const hid_t registered = H5FDregister(&driver);
  if (registered < 0) throw H5::Exception();
  return registered;
}

std::unique_ptr<H5::H5File> create_hdf5(const std::filesystem::path& existing) {
  static const hid_t driver = register_forgiving_driver(existing);
  const H5::FileAccPropList access;
  access.setDriver(driver, nullptr);
  // No one else looks at the file before it is whole, so it needs no lock.
  H5Pset_file_locking(access.getId(), false, true);

  // The index of each chunked array takes at least one node, which at the usual size is over 2 kB.
  constexpr unsigned kHalfOfChunksInNode = 4;
  const H5::FileCreatPropList layout;
  layout.setIstorek(kHalfOfChunksInNode);
  return std::make_unique<H5::H5File>(existing.string(), H5F_ACC_TRUNC, layout, access);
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
  // HDF5 would not tell why a file cannot be made.
  if (!std::ofstream(name_.path())) name_.fail(errno);
  watch([&] { file_ = create_hdf5(name_.path()); });
}

NewHdf5File::~NewHdf5File() = default;

void NewHdf5File::write(const std::function<void(const H5::H5File&)>& work) {
  watch([&] { work(*file_); });
}

void NewHdf5File::close() {
  watch([&] { file_->close(); });
}

void NewHdf5File::commit() {
  close();
  name_.make_whole();
}

void NewHdf5File::watch(const std::function<void()>& work) const {
  H5::Exception::dontPrint();
  first_failure = 0;
  try {
    work();
  } catch (const H5::Exception&) {
    name_.fail(first_failure);
  }
  if (first_failure != 0) name_.fail(first_failure);
}

ScratchFolder::ScratchFolder() {
  std::error_code ignored;
  std::string name = (std::filesystem::temp_directory_path(ignored) / "eegsweep-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) {
    throw std::runtime_error(
        fmt::format("{}: cannot be made ({}); set TMPDIR to a folder that can be written", name,
                    std::generic_category().message(errno)));
  }
  path_ = name;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

void write_file(const std::filesystem::path& path, std::string_view content) {
  NewTextFile file(path);
  file.add(content);
  file.commit();
}

}  // namespace eegsweep::datasets
