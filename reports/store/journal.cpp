#include "reports/store/journal.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include <algorithm>
#include <cerrno>
#include <nlohmann/json.hpp>
#include <utility>

#include "datasets/locks.hpp"
#include "datasets/new_file.hpp"
#include "reports/store/notices.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {
namespace {

constexpr const char* kJournalName = "finished.sqlite";
constexpr const char* kRanksName = "finished-by-ranks";

}  // namespace

class Journal::Statement {
 public:
  Statement(const Journal& journal, const char* text) : journal_(journal) {
    check(sqlite3_prepare_v2(journal.database_.get(), text, -1, &statement_, nullptr));
  }
  ~Statement() { sqlite3_finalize(statement_); }
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;

  /// Starts over with these values, and returns whether there is a first row.
  bool run(std::initializer_list<std::string_view> values = {}) {
    sqlite3_reset(statement_);
    int place = 0;
    for (const std::string_view value : values)
      check(sqlite3_bind_blob64(statement_, ++place, value.data(), value.size(), nullptr));
    return next();
  }

  bool run_with_number(std::int64_t value) {
    sqlite3_reset(statement_);
    check(sqlite3_bind_int64(statement_, 1, value));
    return next();
  }

  bool next() { return check(sqlite3_step(statement_)) != SQLITE_DONE; }

  /// Of the present row. The bytes last until the next row.
  std::string_view bytes(int column = 0) const {
    const auto* first = static_cast<const char*>(sqlite3_column_blob(statement_, column));
    return {first, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
  }
  std::int64_t number(int column) const { return sqlite3_column_int64(statement_, column); }

 private:
  int check(int status) const {
    if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return status;
    // SQLite calls a quota or a limit on a file's size an I/O error, and forgets the cause as it rolls back.
    const int cause =
        status == SQLITE_IOERR && (errno == EDQUOT || errno == EFBIG || errno == ENOSPC) ? errno : 0;
    const std::string file = (journal_.folder_ / kJournalName).string();
    if (status == SQLITE_BUSY)
      throw UnusableFolder(journal_.folder_.string() +
                           ": another run is writing here; wait for it, or choose another --out");
    if (status == SQLITE_NOTADB || status == SQLITE_CORRUPT)
      throw UnusableFolder(file + ": is damaged; delete it, and the sweep will be computed anew");
    throw std::runtime_error(
        fmt::format("{}: cannot be written ({}); free some space, and run the same command to go on", file,
                    cause != 0 ? std::generic_category().message(cause) : sqlite3_errstr(status)));
  }

  const Journal& journal_;
  sqlite3_stmt* statement_ = nullptr;
};

Journal::Journal(const std::filesystem::path& folder) : folder_(folder) {
  std::error_code ignored;
  std::filesystem::create_directories(folder, ignored);
  open();

  Statement blocks(*this, "SELECT work_key, rowid FROM blocks ORDER BY rowid");
  for (bool has_row = blocks.run(); has_row; has_row = blocks.next())
    blocks_[std::string(blocks.bytes())].push_back(blocks.number(1));
}

void Journal::open() {
  sqlite3* database = nullptr;
  const int status = sqlite3_open_v2(std::filesystem::absolute(folder_ / kJournalName).c_str(), &database,
                                     SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX,
                                     datasets::supports_locks_in(folder_) ? nullptr : "unix-none");
  database_.reset(database, sqlite3_close);
  if (status != SQLITE_OK) datasets::fail_to_write(folder_ / kJournalName, sqlite3_system_errno(database));

  // Folding the log into the main file would write everything a second time.
  sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  // An exclusive log needs no shared memory, which network file systems lack. A commit survives the death of
  // the process; a power cut may lose the last ones, but never damages the file.
  for (const char* text :
       {"PRAGMA locking_mode = EXCLUSIVE", "PRAGMA page_size = 8192", "PRAGMA journal_mode = WAL",
        "PRAGMA synchronous = NORMAL", "PRAGMA wal_autocheckpoint = 32000",
        "CREATE TABLE IF NOT EXISTS blocks (work_key BLOB, keys BLOB, work BLOB)",
        "CREATE TABLE IF NOT EXISTS outline (bytes BLOB)",
        "CREATE TABLE IF NOT EXISTS notes (key BLOB PRIMARY KEY, value BLOB)"})
    Statement(*this, text).run();
}

void Journal::remove_files() {
  database_.reset();
  for (const char* suffix : {"-wal", ""})
    std::filesystem::remove(folder_ / (kJournalName + std::string(suffix)));
}

bool Journal::has_table(const char* name) const {
  return Statement(*this, "SELECT 1 FROM sqlite_master WHERE name = CAST(? AS TEXT)").run({name});
}

void Journal::add(std::span<const WorkBlock> blocks) {
  std::vector<std::pair<std::string, std::string>> encoded(blocks.size());
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    encoded[k] = {encode(blocks[k].keys), encode(blocks[k].work)};
  }

  const std::scoped_lock lock(mutex_);
  // Another thread's write may have failed halfway.
  if (sqlite3_get_autocommit(database_.get()) == 0) Statement(*this, "ROLLBACK").run();
  Statement(*this, "BEGIN").run();
  Statement insert(*this, "INSERT INTO blocks VALUES (?, ?, ?)");
  std::vector<std::int64_t> rows;
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    insert.run({blocks[k].work_key, encoded[k].first, encoded[k].second});
    rows.push_back(sqlite3_last_insert_rowid(database_.get()));
  }
  Statement(*this, "COMMIT").run();

  for (std::size_t k = 0; k < blocks.size(); ++k) blocks_[blocks[k].work_key].push_back(rows[k]);
}

bool Journal::has_work(const std::string& work_key) const {
  const std::scoped_lock lock(mutex_);
  return blocks_.contains(work_key);
}

void Journal::add_to(WantedRows& rows) const {
  const std::scoped_lock lock(mutex_);
  const auto found = blocks_.find(rows.work_key());
  if (found == blocks_.end()) return;

  Statement keys_of(*this, "SELECT keys FROM blocks WHERE rowid = ?");
  Statement work_of(*this, "SELECT work FROM blocks WHERE rowid = ?");
  for (const std::int64_t block : found->second) {
    check_stored(keys_of.run_with_number(block));
    const auto keys = ByteReader(keys_of.bytes()).next<std::vector<std::uint64_t>>();
    if (std::ranges::none_of(keys, [&](std::uint64_t key) { return rows.wants(key); })) continue;

    check_stored(work_of.run_with_number(block));
    const auto work = ByteReader(work_of.bytes()).next<std::vector<std::string_view>>();
    check_stored(work.size() == keys.size());
    for (std::size_t k = 0; k < keys.size(); ++k) rows.add(keys[k], work[k]);
  }
}

void Journal::begin_run(std::string_view packed_outline) {
  const std::scoped_lock lock(mutex_);
  Statement(*this, "REPLACE INTO outline (rowid, bytes) VALUES (1, ?)").run({packed_outline});
  note_run(folder_);
}

std::optional<Outline> Journal::outline() const {
  const std::scoped_lock lock(mutex_);
  Statement stored(*this, "SELECT bytes FROM outline");
  return stored.run() ? std::optional(outline_from(stored.bytes())) : std::nullopt;
}

void Journal::end_run() {
  const std::scoped_lock lock(mutex_);
  note_results(folder_);
  blocks_.clear();

  // New files are much quicker than emptied ones, and do not have the tables of an early release either.
  if (!Statement(*this, "SELECT 1 FROM notes").run()) {
    remove_files();
    return open();
  }
  for (const char* text : {"DELETE FROM outline", "DELETE FROM blocks", "DROP TABLE IF EXISTS work",
                           "DROP TABLE IF EXISTS run", "VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"})
    Statement(*this, text).run();
}

std::optional<std::pair<Results, std::size_t>> Journal::rows_of_early_release() const {
  const std::scoped_lock lock(mutex_);
  if (!has_table("run")) return std::nullopt;
  Statement entries(*this, "SELECT entry FROM run ORDER BY rowid");
  if (!entries.run()) return std::nullopt;

  // The first entry has the columns, those of the parameters, the provenance and the number of rows.
  const nlohmann::json heading = nlohmann::json::from_msgpack(entries.bytes());
  Table text{heading[0], {}};
  while (entries.next()) {
    for (const nlohmann::json& row : nlohmann::json::from_msgpack(entries.bytes())) text.rows.push_back(row);
  }
  Results results{
      .table = from_text(text), .parameter_columns = heading[1], .stage_times = {}, .provenance = heading[2]};
  return std::pair(std::move(results), heading[3].get<std::size_t>());
}

std::optional<std::string> Journal::find_note(const std::string& key) const {
  const std::scoped_lock lock(mutex_);
  Statement note(*this, "SELECT value FROM notes WHERE key = ?");
  return note.run({key}) ? std::optional(std::string(note.bytes())) : std::nullopt;
}

void Journal::add_note(const std::string& key, const std::string& value) {
  const std::scoped_lock lock(mutex_);
  Statement(*this, "REPLACE INTO notes VALUES (?, ?)").run({key, value});
}

std::filesystem::path Journal::rank_folder(const std::filesystem::path& folder, int rank) {
  return folder / kRanksName / std::to_string(rank);
}

std::vector<std::filesystem::path> Journal::rank_folders_in(const std::filesystem::path& folder) {
  std::error_code ignored;
  std::vector<std::filesystem::path> ranks(std::filesystem::directory_iterator(folder / kRanksName, ignored),
                                           {});
  std::erase_if(ranks, [](const std::filesystem::path& rank) { return !exists_in(rank); });
  return ranks;
}

void Journal::absorb(const Journal& other) {
  constexpr std::size_t kBytesAtOnce = 4 << 20;
  Statement stored(other, "SELECT work_key, keys, work FROM blocks ORDER BY rowid");
  std::vector<WorkBlock> blocks;
  std::size_t bytes = 0;
  for (bool has_row = stored.run(); has_row; has_row = stored.next()) {
    blocks.push_back({.work_key = std::string(stored.bytes()),
                      .keys = ByteReader(stored.bytes(1)).next<std::vector<std::uint64_t>>(),
                      .work = ByteReader(stored.bytes(2)).next<std::vector<std::string>>()});
    bytes += stored.bytes(2).size();
    if (bytes < kBytesAtOnce) continue;
    add(std::exchange(blocks, {}));
    bytes = 0;
  }
  add(blocks);
}

void Journal::absorb_ranks() {
  std::error_code ignored;
  for (const std::filesystem::path& rank : rank_folders_in(folder_)) {
    Journal other(rank);
    absorb(other);
    other.remove_files();
    std::filesystem::remove(rank, ignored);
  }
  std::filesystem::remove(folder_ / kRanksName, ignored);
}

bool Journal::exists_in(const std::filesystem::path& folder) {
  std::error_code ignored;
  return std::filesystem::exists(folder / kJournalName, ignored);
}

}  // namespace eegsweep::reports
