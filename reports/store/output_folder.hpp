#pragma once

#include <filesystem>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "datasets/new_file.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::reports {

/// A folder that is refused before any work. The message gives the cause and the remedy.
class UnusableFolder : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A folder that users may keep files of their own in. It lists the hashes of what eegsweep wrote there in
/// `.eegsweep-files`, and replaces or deletes a file only while the file still has such a hash.
class OutputFolder {
 public:
  /// Creates nothing.
  explicit OutputFolder(std::filesystem::path folder);

  /// Refuses the folder if any of these files is the user's.
  void claim(const std::vector<std::string>& names) const;
  /// The same for one file, which is then written.
  void write(const std::string& name, std::string_view content);
  void write(const std::string& name, const TextSource& content);
  /// The same for a closed file that the caller is about to commit under that name.
  void announce(const std::string& name, const datasets::NewTextFile& file);
  /// Makes these the content of report-exports, beside the user's files. Returns those not written for that
  /// reason.
  std::vector<std::string> replace_exports(const std::map<std::string, TextSource>& contents);

 private:
  struct Entry {
    std::string hash;
    /// Found in a folder from before there was a list, and so never deleted.
    bool is_presumed = false;
  };

  void presume_unlisted();
  bool is_replaceable(const std::string& name) const;
  void save() const;

  std::filesystem::path folder_;
  /// A file may have several, so that a run that is killed while it replaces one leaves it known.
  std::multimap<std::string, Entry> entries_;
};

[[noreturn]] void refuse_foreign_file(const std::filesystem::path& path);

/// Empty if the file cannot be read.
std::string content_of(const std::filesystem::path& path);

/// A disk that fills during the work is no fault of the input, so this gives its error another type.
void during_work(const std::function<void()>& write);

}  // namespace eegsweep::reports
