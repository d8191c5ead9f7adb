#include "reports/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>

#include "kernels/parallel.hpp"
#include "reports/sections/sections.hpp"
#include "reports/store/notices.hpp"
#include "reports/store/result_store.hpp"
#include "reports/store/shards.hpp"
#include "reports/store/stored_work.hpp"
#include "reports/summary.hpp"

namespace eegsweep::reports {

namespace {

/// In the columns of one run, and then for shards the one whose results.h5 has the row's details.
TextSource results_csv(const Runs& runs, bool are_shards) {
  return [&runs, are_shards](const TextSink& sink) {
    std::vector<std::string> columns = runs.merged().table.columns;
    if (are_shards) columns.emplace_back("shard");
    write_csv(runs.merged().table, columns, runs.rows_by_session(), sink);
  };
}

/// Those of all the folders together.
ResultParts all_parts_of(const std::vector<std::filesystem::path>& folders) {
  ResultParts all;
  for (const std::filesystem::path& folder : folders) {
    const ResultParts own = parts_of(folder);
    std::ranges::copy(own.folders, std::back_inserter(all.folders));
    all.roots.push_back(folder);
    all.are_shards = own.are_shards && folders.size() == 1;
    all.missing += own.missing;
  }
  return all;
}

using Section = void (*)(const Analysis&, Document&);

/// Adds them in their order, though two are made at a time. More would need more memory, and gain little,
/// since the long ones have parallel loops of their own.
void add_sections(const std::vector<Section>& sections, const Analysis& analysis, Document& document) {
  std::vector<Document> parts(sections.size());
  std::atomic<std::size_t> next = 0;
  kernels::run_workers(2, [&] {
    for (std::size_t k = next++; k < sections.size(); k = next++) sections[k](analysis, parts[k]);
  });

  for (Document& part : parts) {
    std::ranges::move(part.blocks, std::back_inserter(document.blocks));
    std::ranges::move(part.files, std::back_inserter(document.files));
    document.long_files.merge(part.long_files);
  }
}

Document document_of(const Analysis& analysis, std::string title, const std::string& failures) {
  Document document{std::move(title)};
  for (const std::string& warning : warnings_about(analysis.runs.merged()))
    document.add(Paragraph{warning, Paragraph::Tone::warning});
  if (!failures.empty()) document.add(Paragraph{failures, Paragraph::Tone::warning});

  std::vector<Section> sections{add_data_warning};
  if (!analysis.standings.plain.empty()) {
    sections.insert(sections.end(), {add_answer, add_ranking, add_tests, add_subjects, add_tuning,
                                     add_parameters, add_selections, add_rhythms, add_time, add_methods});
  }
  sections.insert(sections.end(), {add_data_quality, add_provenance});
  add_sections(sections, analysis, document);
  return document;
}

ReportTexts write_report_of(const Runs& runs, const ResultParts& parts, const std::filesystem::path& out) {
  OutputFolder(out).claim({"report.html", "summary.json"});
  std::vector<std::string> names;
  for (const auto& [name, run] : runs.each()) names.push_back(name);
  if (parts.are_shards) {
    if (parts.missing.empty()) OutputFolder(out).write("results.csv", results_csv(runs, true));
    names = {fmt::format("{} shards", parts.folders.size())};
  }
  const Analysis analysis(runs);
  ReportTexts texts{summarize(analysis), describe_failures(runs.merged().table), !parts.missing.empty(),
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

/// Makes the table and the notices agree with the folder's new report, also if shards were copied in or
/// deleted by hand.
void settle(const std::filesystem::path& folder, const ResultParts& parts) {
  if (parts.are_shards) {
    note_shard(folder, static_cast<int>(parts.folders.size()));
  } else if (noted_shards(folder)) {
    OutputFolder(folder).write("results.csv", results_csv(Runs(parts), false));
    note_no_shards(folder);
  }
  note_report(folder);
}

}  // namespace

ReportTexts write_report(const std::vector<std::filesystem::path>& folders,
                         const std::filesystem::path& out) {
  const ResultParts parts = all_parts_of(folders);
  // The table of whole shards names the folder that has each row's arrays, so that of the joined rows must
  // last.
  const bool writes_table = parts.are_shards && parts.missing.empty();
  ReportTexts texts = write_report_of(Runs(parts, writes_table ? out / kJoinedShardsName : ""), parts, out);
  std::error_code ignored;
  if (folders.size() == 1 && !texts.lacks_shards &&
      std::filesystem::equivalent(folders.front(), out, ignored))
    settle(out, parts);
  return texts;
}

ReportTexts write_report_of_run(const std::filesystem::path& folder, Results results,
                                const Outline& outline) {
  ReportTexts texts = write_report_of(Runs(folder, std::move(results), outline), run_in(folder), folder);
  // A shard that began meanwhile still lacks its report.
  if (!noted_shards(folder)) note_report(folder);
  return texts;
}

std::map<std::string, std::string> report_files(const std::filesystem::path& folder) {
  const ResultParts parts = parts_of(folder);
  const Runs runs(parts);
  const Analysis analysis(runs);
  const Document document = document_of(analysis, "", "");

  std::map<std::string, std::string> files{{"summary.json", summary_json(analysis)},
                                           {"summary.txt", summarize(analysis)}};
  files["results.csv"] = whole_text(results_csv(runs, parts.are_shards));
  for (const auto& [name, content] : exports_of(document)) files[name] = whole_text(content);
  return files;
}

}  // namespace eegsweep::reports
