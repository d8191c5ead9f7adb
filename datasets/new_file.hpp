#pragma once

// Files that appear whole or not at all. Each is written as NAME.partial, which is removed unless `commit`
// renames it. Every failure is a `FileError` that gives the system's cause, such as a full disk.

#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <string_view>

namespace H5 {
class H5File;
}

namespace eegsweep::datasets {

/// `cause` is a value of `errno`, or zero if it is unknown.
[[noreturn]] void fail_to_write(const std::filesystem::path& path, int cause);

/// The name under which a file is written.
class PartialName {
 public:
  /// Makes the file's folder if need be.
  explicit PartialName(std::filesystem::path whole);
  ~PartialName();
  PartialName(const PartialName&) = delete;
  PartialName& operator=(const PartialName&) = delete;

  const std::filesystem::path& path() const { return partial_; }
  void make_whole() const;
  [[noreturn]] void fail(int cause) const { fail_to_write(whole_, cause); }

 private:
  std::filesystem::path whole_;
  std::filesystem::path partial_;
};

class NewTextFile {
 public:
  explicit NewTextFile(const std::filesystem::path& path);

  const std::filesystem::path& partial_path() const { return name_.path(); }

  void add(std::string_view text);
  /// Ends the writing, but leaves an earlier file of the name in place.
  void close();
  void commit();

 private:
  PartialName name_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

/// Callers keep all use of HDF5 from overlapping.
class NewHdf5File {
 public:
  explicit NewHdf5File(const std::filesystem::path& path);
  ~NewHdf5File();
  NewHdf5File(const NewHdf5File&) = delete;
  NewHdf5File& operator=(const NewHdf5File&) = delete;

  /// HDF5 writes an array when it is closed, so the objects that `work` opens must also be closed in here.
  void write(const std::function<void(const H5::H5File&)>& work);
  /// Ends the writing, but leaves an earlier file of the name in place.
  void close();
  void commit();

 private:
  void watch(const std::function<void()>& work) const;

  PartialName name_;
  std::unique_ptr<H5::H5File> file_;
};

/// A new folder among the temporary files. It is removed with all that it holds.
class ScratchFolder {
 public:
  ScratchFolder();
  ~ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

void write_file(const std::filesystem::path& path, std::string_view content);

}  // namespace eegsweep::datasets
