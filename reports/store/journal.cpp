#include "reports/store/journal.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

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

std::string packed(const nlohmann::json& value) {
  std::string bytes;
  nlohmann::json::to_msgpack(value, bytes);
  return bytes;
}

}  // namespace

class Journal::Statement {
 public:
  Statement(const Journal& journal, const char* text) : journal_(journal) {
    check(sqlite3_prepare_v2(journal.database_.get(), text, -1, &statement_, nullptr));
  }
  ~Statement() { sqlite3_finalize(statement_); }
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;

  /// Starts over with these values, and returns the first row's first cell if there is one.
  std::optional<std::string> run(std::initializer_list<std::string_view> values = {}) {
    sqlite3_reset(statement_);
    int place = 0;
    for (const std::string_view value : values)
      check(sqlite3_bind_blob64(statement_, ++place, value.data(), value.size(), nullptr));
    return next();
  }

  std::optional<std::string> next() {
    if (check(sqlite3_step(statement_)) == SQLITE_DONE) return std::nullopt;
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, 0));
    return bytes != nullptr ? std::string(bytes, sqlite3_column_bytes(statement_, 0)) : "";
  }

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
  sqlite3* database = nullptr;
  const int status = sqlite3_open_v2(std::filesystem::absolute(folder / kJournalName).c_str(), &database,
                                     SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE,
                                     datasets::supports_locks_in(folder) ? nullptr : "unix-none");
  database_.reset(database, sqlite3_close);
  if (status != SQLITE_OK) datasets::fail_to_write(folder / kJournalName, sqlite3_system_errno(database));
  // Folding the log into the main file would write everything a second time.
  sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  // An exclusive log needs no shared memory, which network file systems lack. A commit survives the death of
  // the process; a power cut may lose the last ones, but never damages the file.
  for (const char* text :
       {"PRAGMA locking_mode = EXCLUSIVE", "PRAGMA page_size = 16384", "PRAGMA journal_mode = WAL",
        "PRAGMA synchronous = NORMAL", "PRAGMA wal_autocheckpoint = 16000",
        "CREATE TABLE IF NOT EXISTS work (key BLOB PRIMARY KEY, value BLOB)",
        "CREATE TABLE IF NOT EXISTS run (entry BLOB)"})
    Statement(*this, text).run();
}

bool Journal::has_any_work() const {
  return Statement(*this, "SELECT 1 FROM work LIMIT 1").run().has_value();
}

bool Journal::has(const std::string& key) const {
  return Statement(*this, "SELECT 1 FROM work WHERE key = ?").run({key}).has_value();
}

std::optional<std::string> Journal::find(const std::string& key) const {
  return Statement(*this, "SELECT value FROM work WHERE key = ?").run({key});
}

void Journal::begin_run(const Results& outline, std::size_t rows) {
  Statement(*this, "DELETE FROM run").run();
  Statement(*this, "INSERT INTO run VALUES (?)")
      .run({packed({outline.table.columns, outline.parameter_columns, outline.provenance, rows})});
  note_run(folder_);
}

void Journal::add(const std::vector<std::pair<std::string, std::string>>& work,
                  const std::vector<std::vector<std::string>>& rows) {
  // Another thread's write may have failed halfway.
  if (sqlite3_get_autocommit(database_.get()) == 0) Statement(*this, "ROLLBACK").run();
  Statement(*this, "BEGIN").run();
  Statement insert(*this, "INSERT OR REPLACE INTO work VALUES (?, ?)");
  for (const auto& [key, value] : work) insert.run({key, value});
  Statement(*this, "INSERT INTO run VALUES (?)").run({packed(rows)});
  Statement(*this, "COMMIT").run();
}

void Journal::end_run() {
  note_results(folder_);
  Statement(*this, "DELETE FROM run").run();
}

std::filesystem::path Journal::rank_folder(const std::filesystem::path& folder, int rank) {
  return folder / kRanksName / std::to_string(rank);
}

void Journal::absorb_ranks() {
  constexpr std::size_t kRowsAtOnce = 1000;
  std::error_code ignored;
  std::vector<std::filesystem::path> absorbed;
  for (const std::filesystem::directory_entry& entry :
       std::filesystem::directory_iterator(folder_ / kRanksName, ignored)) {
    if (!exists_in(entry.path())) continue;
    const Journal other(entry.path());
    Statement keys(other, "SELECT key FROM work");
    std::vector<std::pair<std::string, std::string>> work;
    for (auto key = keys.run(); key; key = keys.next()) {
      work.emplace_back(*key, other.find(*key).value());
      if (work.size() == kRowsAtOnce) add(std::exchange(work, {}), {});
    }
    add(work, {});
    absorbed.push_back(entry.path());
  }
  for (const std::filesystem::path& rank : absorbed) {
    for (const char* suffix : {"", "-wal"})
      std::filesystem::remove(rank / (kJournalName + std::string(suffix)));
    std::filesystem::remove(rank, ignored);
  }
  std::filesystem::remove(folder_ / kRanksName, ignored);
}

bool Journal::exists_in(const std::filesystem::path& folder) {
  std::error_code ignored;
  return std::filesystem::exists(folder / kJournalName, ignored);
}

std::optional<Results> Journal::unfinished_results(const std::filesystem::path& folder) {
  if (!is_unfinished(folder)) return std::nullopt;
  const Journal journal(folder);
  Statement entries(journal, "SELECT entry FROM run ORDER BY rowid");
  const std::optional<std::string> first = entries.run();
  if (!first)
    throw UnusableFolder(folder.string() + ": its run was interrupted; run the same command to finish it");
  const nlohmann::json outline = nlohmann::json::from_msgpack(*first);
  Results results{{outline[0], {}}, outline[1], {}, outline[2]};
  while (const auto entry = entries.next()) {
    for (const nlohmann::json& row : nlohmann::json::from_msgpack(*entry)) results.table.rows.push_back(row);
  }
  results.provenance["partial"] =
      fmt::format("the run was interrupted after {} of {} rows; run the same command to finish it",
                  results.table.rows.size(), outline[3].get<std::size_t>());
  return results;
}

}  // namespace eegsweep::reports
