#include "reports/store/output_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "datasets/digest.hpp"
#include "datasets/file_error.hpp"
#include "datasets/new_file.hpp"

namespace eegsweep::reports {
namespace {

constexpr const char* kListName = ".eegsweep-files";
constexpr std::string_view kExports = "report-exports/";

/// Gives `use` a file's content piece by piece, for as long as it returns true.
void read_in_pieces(const std::filesystem::path& path, const std::function<bool(std::string_view)>& use) {
  constexpr std::streamsize kBytesOfPiece = 64 << 10;
  std::string piece(kBytesOfPiece, '\0');
  std::ifstream file(path, std::ios::binary);
  do {
    file.read(piece.data(), kBytesOfPiece);
  } while (file.gcount() > 0 && use(std::string_view(piece).substr(0, file.gcount())));
}

/// It is that of the file's content as one text.
std::string hash_of(const std::filesystem::path& path) {
  std::error_code ignored;
  datasets::Digest digest;
  digest.add(static_cast<double>(std::filesystem::file_size(path, ignored)));
  read_in_pieces(path, [&](std::string_view piece) {
    digest.add_bytes(std::as_bytes(std::span(piece)));
    return true;
  });
  return digest.hex();
}

std::string start_of(const std::filesystem::path& path) {
  std::string start;
  read_in_pieces(path, [&](std::string_view piece) {
    start = piece;
    return false;
  });
  return start;
}

void fill(datasets::NewTextFile& file, const TextSource& content) {
  content([&](std::string_view piece) { file.add(piece); });
  file.close();
}

/// Whether a file begins as eegsweep's file of that name does.
bool looks_own(const std::string& name, std::string_view content) {
  const std::map<std::string, std::string_view> marks{
      {"results.csv", "dataset,subject,session,config,method,"},
      {"report.html", "<title>eegsweep: "},
      {"summary.json", "\"above_chance\": {"},
      {"scaling.csv", "method,config,backend,n_channels,"},
      {"comparison.csv", "dataset,table,row,subject,ours,"},
      {"sweep.toml", "[data]\nfiles = \"simulated/*.h5\"\n\n[grid]\nwindow = [0.5, 3.5]\n"}};
  return marks.contains(name) && content.substr(0, 1000).find(marks.at(name)) != std::string_view::npos;
}

}  // namespace

OutputFolder::OutputFolder(std::filesystem::path folder) : folder_(std::move(folder)) {
  std::ifstream list(folder_ / kListName);
  if (!list) presume_unlisted();
  for (std::string hash, kind, name; list >> hash >> kind && std::getline(list >> std::ws, name);) {
    if (name.find("..") == std::string::npos) entries_.emplace(name, Entry{hash, kind != "written"});
  }
}

void OutputFolder::presume_unlisted() {
  const auto presume = [&](const std::string& name) {
    entries_.emplace(name, Entry{hash_of(folder_ / name), true});
  };
  for (const char* name :
       {"results.csv", "report.html", "summary.json", "scaling.csv", "comparison.csv", "sweep.toml"}) {
    if (looks_own(name, start_of(folder_ / name))) presume(name);
  }
  if (!entries_.contains("report.html")) return;
  std::error_code ignored;
  for (const std::filesystem::directory_entry& entry :
       std::filesystem::directory_iterator(folder_ / kExports, ignored)) {
    if (entry.is_regular_file(ignored)) presume(std::string(kExports) + entry.path().filename().string());
  }
}

bool OutputFolder::is_replaceable(const std::string& name) const {
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::symlink_status(folder_ / name, ignored);
  if (!std::filesystem::is_regular_file(status)) return !std::filesystem::exists(status);
  const std::string hash = hash_of(folder_ / name);
  const auto [first, end] = entries_.equal_range(name);
  return std::any_of(first, end, [&](const auto& entry) { return entry.second.hash == hash; });
}

void OutputFolder::claim(const std::vector<std::string>& names) const {
  for (const std::string& name : names) {
    if (!is_replaceable(name)) refuse_foreign_file(folder_ / name);
  }
}

void OutputFolder::announce(const std::string& name, const datasets::NewTextFile& file) {
  std::error_code ignored;
  const bool exists = std::filesystem::exists(folder_ / name, ignored);
  const std::string old_hash = exists ? hash_of(folder_ / name) : "";
  const std::string new_hash = hash_of(file.partial_path());
  if (old_hash != new_hash) claim({name});

  entries_.erase(name);
  if (exists) entries_.emplace(name, Entry{old_hash});
  entries_.emplace(name, Entry{new_hash});
  save();
}

void OutputFolder::write(const std::string& name, std::string_view content) {
  write(name, [&](const TextSink& sink) { sink(content); });
}

void OutputFolder::write(const std::string& name, const TextSource& content) {
  datasets::NewTextFile file(folder_ / name);
  fill(file, content);
  announce(name, file);
  file.commit();
}

std::vector<std::string> OutputFolder::replace_exports(const std::map<std::string, TextSource>& contents) {
  std::error_code ignored;
  for (const auto& [name, entry] : entries_) {
    if (name.starts_with(kExports) && !entry.is_presumed &&
        !contents.contains(name.substr(kExports.size())) && is_replaceable(name))
      std::filesystem::remove(folder_ / name, ignored);
  }

  std::vector<std::string> kept;
  std::map<std::string, datasets::NewTextFile> files;
  std::map<std::string, Entry> new_entries;
  for (const auto& [export_name, content] : contents) {
    const std::string name = std::string(kExports) + export_name;
    if (!is_replaceable(name)) {
      kept.push_back(name);
      continue;
    }
    datasets::NewTextFile& file = files.try_emplace(name, folder_ / name).first->second;
    fill(file, content);
    new_entries[name] = {hash_of(file.partial_path())};
  }

  // While the files are replaced, the list knows both their old and their new contents.
  entries_.insert(new_entries.begin(), new_entries.end());
  save();
  std::erase_if(entries_, [&](const auto& entry) {
    return files.contains(entry.first) || !std::filesystem::exists(folder_ / entry.first, ignored);
  });
  for (auto& [name, file] : files) file.commit();
  entries_.insert(new_entries.begin(), new_entries.end());
  save();
  return kept;
}

void OutputFolder::save() const {
  std::string text;
  for (const auto& [name, entry] : entries_)
    text += fmt::format("{} {} {}\n", entry.hash, entry.is_presumed ? "presumed" : "written", name);
  datasets::write_file(folder_ / kListName, text);
}

std::string content_of(const std::filesystem::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

void refuse_foreign_file(const std::filesystem::path& path) {
  throw UnusableFolder(path.string() +
                       ": was not written by eegsweep, or has been changed since, and would be replaced; "
                       "move it away, or choose another folder with --out");
}

void during_work(const std::function<void()>& write) {
  try {
    write();
  } catch (const datasets::FileError& error) {
    throw std::runtime_error(error.what());
  }
}

}  // namespace eegsweep::reports
