#include "reports/store/work_log.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <oneapi/tbb/concurrent_hash_map.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <mutex>
#include <utility>

#include "datasets/digest.hpp"
#include "datasets/new_file.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {
namespace {

constexpr const char* kLogFolderName = "finished-work";
constexpr std::string_view kLogExtension = ".work";
/// A file starts with this, which has the version of its format. Its blocks follow.
constexpr std::string_view kLogSignature = "eegsweep work 1\n";

/// What a file has in front of each block. The block's work key and its rows' keys follow, and then their
/// work.
struct BlockHeader {
  std::uint64_t key_bytes = 0;
  std::uint64_t work_bytes = 0;
  /// Of both parts.
  std::uint64_t checksum = 0;
};

struct BlockPlace {
  int file = 0;
  /// Where the keys start.
  std::uint64_t offset = 0;
  BlockHeader header;
};

std::uint64_t checksum_of(std::string_view bytes) { return datasets::Digest().add(bytes).number(); }

BlockHeader append_block(const WorkBlock& block, std::string& bytes) {
  const std::size_t header_start = bytes.size();
  BlockHeader header;
  ByteWriter write(bytes);
  write(header);

  const std::size_t start = bytes.size();
  write(block.work_key, block.keys);
  header.key_bytes = bytes.size() - start;
  write(block.work);
  header.work_bytes = bytes.size() - start - header.key_bytes;

  header.checksum = checksum_of(std::string_view(bytes).substr(start));
  std::memcpy(&bytes[header_start], &header, sizeof(header));
  return header;
}

/// The files of a log by their numbers, which rise with the time at which they were begun.
std::map<int, std::filesystem::path> log_files_in(const std::filesystem::path& log_folder) {
  std::map<int, std::filesystem::path> files;
  std::error_code ignored;
  for (const std::filesystem::path& path : std::filesystem::directory_iterator(log_folder, ignored)) {
    const std::string name = path.filename().string();
    int number = 0;
    std::from_chars(name.data(), name.data() + name.size(), number);
    if (name == fmt::format("{}{}", number, kLogExtension)) files[number] = path;
  }
  return files;
}

/// Reads stretches of one file.
class LogReader {
 public:
  explicit LogReader(const std::filesystem::path& path) : file_(path, std::ios::binary) {
    if (!file_) {
      throw UnusableFolder(
          fmt::format("{}: cannot be read ({}); check its permissions, or choose another --out",
                      path.string(), std::generic_category().message(errno)));
    }
  }

  /// The bytes last until the next call. They are fewer where the file ends.
  std::string_view read(std::uint64_t offset, std::uint64_t count) {
    buffer_.resize(count);
    file_.clear();
    file_.seekg(static_cast<std::streamoff>(offset));
    file_.read(buffer_.data(), std::ssize(buffer_));
    return std::string_view(buffer_).substr(0, file_.gcount());
  }

 private:
  std::ifstream file_;
  std::string buffer_;
};

/// A new file, which takes bytes at its end.
class LogWriter {
 public:
  LogWriter(std::filesystem::path path, int number) : path_(std::move(path)), number_(number) {
    std::error_code ignored;
    std::filesystem::create_directories(path_.parent_path(), ignored);
    constexpr mode_t kAsTheUmaskAllows = 0666;
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, kAsTheUmaskAllows);
    if (descriptor_ < 0) datasets::fail_to_write(path_, errno);
  }
  ~LogWriter() {
    if (descriptor_ >= 0) close(descriptor_);
  }
  LogWriter(const LogWriter&) = delete;
  LogWriter& operator=(const LogWriter&) = delete;

  int number() const { return number_; }

  void finish() {
    if (close(std::exchange(descriptor_, -1)) != 0) datasets::fail_to_write(path_, errno);
  }

  /// Returns where the bytes start. What a failed call has written is overwritten by the next.
  std::uint64_t append(std::string_view bytes) {
    if (size_ == 0) write_at_end(kLogSignature);
    const std::uint64_t start = size_;
    write_at_end(bytes);
    return start;
  }

 private:
  void write_at_end(std::string_view bytes) {
    for (std::size_t done = 0; done < bytes.size();) {
      const ssize_t written =
          pwrite(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(size_ + done));
      if (written < 0 && errno != EINTR) datasets::fail_to_write(path_, errno);
      done += std::max<ssize_t>(written, 0);
    }
    size_ += bytes.size();
  }

  std::filesystem::path path_;
  int number_;
  int descriptor_ = -1;
  std::uint64_t size_ = 0;
};

}  // namespace

struct WorkLog::State {
  using Index = tbb::concurrent_hash_map<std::string, std::vector<BlockPlace>>;
  struct Slot {
    std::mutex mutex;
    std::optional<LogWriter> writer;
  };

  std::filesystem::path path_of(int file) const { return folder / fmt::format("{}{}", file, kLogExtension); }

  void note_block(const std::string& work_key, const BlockPlace& place) {
    Index::accessor entry;
    index.insert(entry, work_key);
    entry->second.push_back(place);
  }

  void index_file(int file);
  /// Locks the first slot that is free, so that there are only as many files as threads that write at once.
  std::pair<Slot*, std::unique_lock<std::mutex>> take_slot();

  static constexpr std::size_t kMostWriters = 64;

  std::filesystem::path folder;
  std::atomic<int> last_file = 0;
  std::array<Slot, kMostWriters> slots;
  /// By work key.
  Index index;
};

void WorkLog::State::index_file(int file) {
  LogReader reader(path_of(file));
  if (reader.read(0, kLogSignature.size()) != kLogSignature) return;

  const std::uint64_t size = std::filesystem::file_size(path_of(file));
  for (std::uint64_t offset = kLogSignature.size(); offset + sizeof(BlockHeader) <= size;) {
    const auto header = ByteReader(reader.read(offset, sizeof(BlockHeader))).next<BlockHeader>();
    offset += sizeof(BlockHeader);
    if (header.key_bytes > size - offset || header.work_bytes > size - offset - header.key_bytes) return;

    const std::string_view block = reader.read(offset, header.key_bytes + header.work_bytes);
    if (checksum_of(block) != header.checksum) return;
    note_block(ByteReader(block).next<std::string>(), {.file = file, .offset = offset, .header = header});
    offset += block.size();
  }
}

std::pair<WorkLog::State::Slot*, std::unique_lock<std::mutex>> WorkLog::State::take_slot() {
  for (Slot& slot : slots) {
    if (std::unique_lock lock(slot.mutex, std::try_to_lock); lock) return {&slot, std::move(lock)};
  }
  return {&slots.front(), std::unique_lock(slots.front().mutex)};
}

WorkLog::WorkLog(const std::filesystem::path& result_folder) : state_(std::make_unique<State>()) {
  state_->folder = result_folder / kLogFolderName;
  for (const auto& [number, path] : log_files_in(state_->folder)) {
    state_->last_file = number;
    state_->index_file(number);
  }
}

WorkLog::~WorkLog() = default;

void WorkLog::add(std::span<const WorkBlock> blocks) {
  std::size_t size = 0;
  for (const WorkBlock& block : blocks) {
    for (const std::string& work : block.work) size += work.size();
  }
  std::string bytes;
  bytes.reserve(size + size / 8);

  std::vector<BlockPlace> places;
  for (const WorkBlock& block : blocks) {
    const std::uint64_t offset = bytes.size() + sizeof(BlockHeader);
    places.push_back({.offset = offset, .header = append_block(block, bytes)});
  }

  const auto [slot, lock] = state_->take_slot();
  if (!slot->writer) {
    const int number = ++state_->last_file;
    slot->writer.emplace(state_->path_of(number), number);
  }
  const std::uint64_t start = slot->writer->append(bytes);

  for (std::size_t k = 0; k < blocks.size(); ++k) {
    places[k].file = slot->writer->number();
    places[k].offset += start;
    state_->note_block(blocks[k].work_key, places[k]);
  }
}

bool WorkLog::has_work(const std::string& work_key) const { return state_->index.count(work_key) > 0; }

void WorkLog::add_to(WantedRows& rows) const {
  std::vector<BlockPlace> places;
  if (State::Index::const_accessor entry; state_->index.find(entry, rows.work_key())) places = entry->second;
  std::ranges::stable_sort(places, {}, &BlockPlace::file);

  std::optional<LogReader> reader;
  for (std::size_t b = 0; b < places.size(); ++b) {
    const auto& [file, offset, header] = places[b];
    if (b == 0 || file != places[b - 1].file) reader.emplace(state_->path_of(file));

    ByteReader heading(reader->read(offset, header.key_bytes));
    check_stored(heading.next<std::string_view>() == rows.work_key());
    const auto keys = heading.next<std::vector<std::uint64_t>>();
    if (std::ranges::none_of(keys, [&](std::uint64_t key) { return rows.wants(key); })) continue;

    const auto work = ByteReader(reader->read(offset + header.key_bytes, header.work_bytes))
                          .next<std::vector<std::string_view>>();
    check_stored(work.size() == keys.size());
    for (std::size_t k = 0; k < keys.size(); ++k) rows.add(keys[k], work[k]);
  }
}

void WorkLog::close_files() {
  for (State::Slot& slot : state_->slots) {
    if (slot.writer) slot.writer->finish();
    slot.writer.reset();
  }
}

void WorkLog::absorb(const std::filesystem::path& other_result_folder) {
  const std::filesystem::path other = other_result_folder / kLogFolderName;
  std::error_code error;
  for (const auto& [old_number, path] : log_files_in(other)) {
    const int number = ++state_->last_file;
    std::filesystem::create_directories(state_->folder, error);
    std::filesystem::rename(path, state_->path_of(number), error);
    if (error) datasets::fail_to_write(state_->path_of(number), error.value());
    state_->index_file(number);
  }
  std::filesystem::remove(other, error);
}

void WorkLog::clear() {
  state_->index.clear();
  for (State::Slot& slot : state_->slots) slot.writer.reset();

  // Files of other names are not ours, and keep the folder in being.
  std::error_code ignored;
  for (const auto& [number, path] : log_files_in(state_->folder)) std::filesystem::remove(path, ignored);
  std::filesystem::remove(state_->folder, ignored);
}

}  // namespace eegsweep::reports
