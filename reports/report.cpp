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

/// In the columns of one run, and then the shard whose results.h5 has the row's details.
Table shard_table(const Runs& shards) {
  Table table = shards.merged().table;
  const auto rearrange = [](Row& row, std::string last) {
    row.erase(row.begin(), row.begin() + 2);
    row.push_back(std::move(last));
  };
  for (Row& row : table.rows) rearrange(row, shards.each()[std::stoul(row.front())].first);
  rearrange(table.columns, "shard");
  std::ranges::stable_sort(table.rows, {}, [](const Row& row) { return std::tie(row[0], row[1], row[2]); });
  return table;
}

}  // namespace

Analysis::Analysis(const Runs& all_runs)
    : runs(all_runs),
      standings(all_runs.merged()),
      contenders(standings.leaders),
      corrected(bias_corrected_accuracy(runs, standings)),
      chance(chance_level(runs, standings)),
      score_findings(findings_in_scores(runs, standings)),
      findings(stored_findings(runs)) {
  findings.insert(findings.end(), score_findings.begin(), score_findings.end());
  constexpr std::size_t kOfOneMethod = 5, kMostMethods = 80;
  for (std::size_t k = 1; standings.leaders.size() == 1 && k < std::min(kOfOneMethod, standings.plain.size());
       ++k)
    contenders.push_back(&standings.plain[k]);
  contenders.resize(std::min(contenders.size(), kMostMethods));
  for (std::size_t k = 1; k < contenders.size(); ++k) {
    const std::vector<double> own = standings.by_subject(winner(), "accuracy"),
                              other = standings.by_subject(*contenders[k], "accuracy");
    Duel& duel = duels.emplace_back(Duel{contenders[k], {}, {}});
    for (std::size_t s = 0; s < own.size(); ++s) {
      if (std::isnan(own[s] - other[s])) continue;
      duel.differences.push_back(own[s] - other[s]);
      duel.subjects.push_back(s);
    }
  }
}

std::string Analysis::label(const Standing& standing) const {
  if (standings.leaders.size() > 1 || standings.plain.size() == 1) return standings.name(standing);
  return fmt::format("{}, rank {}", standings.name(standing), &standing - standings.plain.data() + 1);
}

ReportTexts write_report(const std::vector<std::filesystem::path>& folders,
                         const std::filesystem::path& out) {
  std::vector<std::filesystem::path> parts;
  std::string missing;
  for (const std::filesystem::path& folder : folders) {
    const Shards shards = shards_in(folder);
    std::ranges::copy(shards.finished.empty() ? std::vector{folder} : shards.finished,
                      std::back_inserter(parts));
    missing += shards.missing;
  }
  const Runs runs(parts, missing);
  OutputFolder(out).claim({"report.html", "summary.json"});
  const bool merges_shards = folders.size() == 1 && parts != folders;
  if (merges_shards) {
    check_one_sweep(runs, folders.front());
    if (missing.empty()) OutputFolder(out).write("results.csv", to_csv(shard_table(runs)));
  }
  const Analysis analysis(runs);
  std::vector<std::string> names;
  for (const auto& [name, run] : runs.each()) names.push_back(name);
  if (merges_shards) names = {fmt::format("{} shards", parts.size())};
  Document document{fmt::format("eegsweep: {}", fmt::join(names, ", "))};
  ReportTexts texts{summarize(analysis.standings, analysis.corrected, analysis.chance),
                    describe_failures(runs.merged().table), !missing.empty(), analysis.findings,
                    analysis.score_findings};
  for (const std::string& warning : warnings_about(runs.merged()))
    document.add(Paragraph{warning, Paragraph::Tone::warning});
  if (!texts.failures.empty()) document.add(Paragraph{texts.failures, Paragraph::Tone::warning});
  add_data_warning(analysis, document);
  if (!analysis.standings.plain.empty()) {
    for (const auto add :
         {add_answer, add_ranking, add_tests, add_subjects, add_parameters, add_selections, add_time})
      add(analysis, document);
  }
  add_data_quality(analysis, document);
  add_provenance(analysis, document);
  if (const std::vector<std::string> kept = write_document(document, out); !kept.empty())
    texts.summary +=
        fmt::format("\nKept as you changed them, and so out of date: {}. Move them away to get new ones.\n",
                    datasets::listed(kept));
  OutputFolder(out).write("summary.json",
                          summary_json(analysis.standings, analysis.chance, analysis.findings));
  return texts;
}

}  // namespace eegsweep::reports
