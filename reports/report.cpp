#include "reports/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "reports/sections/sections.hpp"
#include "reports/store/result_store.hpp"
#include "reports/store/shards.hpp"
#include "reports/summary.hpp"

namespace eegsweep::reports {

namespace {

void check_one_sweep(const Runs& shards, const std::filesystem::path& folder) {
  const auto& [first_name, first] = shards.each().front();
  for (const auto& [name, shard] : shards.each()) {
    for (const char* key : {"sweep_file", "data_hash", "version", "precision"}) {
      if (shard.provenance.at(key) != first.provenance.at(key))
        throw UnusableFolder(fmt::format("{}: {} and {} differ in their {}; run the older one again",
                                         folder.string(), first_name, name, key));
    }
  }
}

/// In the columns of one run, and then for shards the one whose results.h5 has the row's details.
std::string results_csv(const Runs& runs, bool are_shards) {
  const auto own_columns = [&](const Row& row, const std::string& shard) {
    Row cells(row.begin() + 2, row.end());
    if (are_shards) cells.push_back(shard);
    return cells;
  };
  Table table{own_columns(runs.merged().table.columns, "shard"), {}};
  for (const Row* row : runs.rows_by_session())
    table.rows.push_back(own_columns(*row, runs.each()[std::stoul(row->front())].first));
  return to_csv(table);
}

/// The folders that hold results: those named, or their shards.
struct Sources {
  std::vector<std::filesystem::path> parts;
  std::string missing;

  explicit Sources(const std::vector<std::filesystem::path>& folders) {
    for (const std::filesystem::path& folder : folders) {
      const Shards shards = shards_in(folder);
      std::ranges::copy(shards.finished.empty() ? std::vector{folder} : shards.finished,
                        std::back_inserter(parts));
      missing += shards.missing;
    }
  }
};

Document document_of(const Analysis& analysis, std::string title, const std::string& failures) {
  Document document{std::move(title)};
  for (const std::string& warning : warnings_about(analysis.runs.merged()))
    document.add(Paragraph{warning, Paragraph::Tone::warning});
  if (!failures.empty()) document.add(Paragraph{failures, Paragraph::Tone::warning});
  add_data_warning(analysis, document);
  if (!analysis.standings.plain.empty()) {
    for (const auto add : {add_answer, add_ranking, add_tests, add_subjects, add_tuning, add_parameters,
                           add_selections, add_rhythms, add_time, add_methods})
      add(analysis, document);
  }
  add_data_quality(analysis, document);
  add_provenance(analysis, document);
  return document;
}

}  // namespace

ReportTexts write_report(const std::vector<std::filesystem::path>& folders,
                         const std::filesystem::path& out) {
  const Sources sources(folders);
  const Runs runs(sources.parts, sources.missing);
  OutputFolder(out).claim({"report.html", "summary.json"});
  std::vector<std::string> names;
  for (const auto& [name, run] : runs.each()) names.push_back(name);
  if (folders.size() == 1 && sources.parts != folders) {
    check_one_sweep(runs, folders.front());
    if (sources.missing.empty()) OutputFolder(out).write("results.csv", results_csv(runs, true));
    names = {fmt::format("{} shards", sources.parts.size())};
  }
  const Analysis analysis(runs);
  ReportTexts texts{summarize(analysis), describe_failures(runs.merged().table), !sources.missing.empty(),
                    analysis.findings, analysis.score_findings};
  const Document document =
      document_of(analysis, fmt::format("eegsweep: {}", fmt::join(names, ", ")), texts.failures);
  if (const std::vector<std::string> kept = write_document(document, out); !kept.empty())
    texts.summary +=
        fmt::format("\nKept as you changed them, and so out of date: {}. Move them away to get new ones.\n",
                    datasets::listed(kept));
  OutputFolder(out).write("summary.json", summary_json(analysis));
  return texts;
}

std::map<std::string, std::string> report_files(const std::filesystem::path& folder) {
  const Sources sources({folder});
  const Runs runs(sources.parts, sources.missing);
  const bool has_shards = sources.parts.front() != folder;
  if (has_shards) check_one_sweep(runs, folder);
  const Analysis analysis(runs);
  std::map<std::string, std::string> files = exports_of(document_of(analysis, "", ""));
  files.insert({{"results.csv", results_csv(runs, has_shards)},
                {"summary.json", summary_json(analysis)},
                {"summary.txt", summarize(analysis)}});
  return files;
}

}  // namespace eegsweep::reports
