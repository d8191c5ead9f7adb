#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "reports/analysis/opening.hpp"
#include "reports/document/bibliography.hpp"
#include "reports/document/charts.hpp"
#include "reports/sections/moabb_table.hpp"
#include "reports/sections/sections.hpp"

namespace eegsweep::reports {
namespace {

void add_costs(const Analysis& analysis, Document& document) {
  const Standings& standings = analysis.standings;
  if (!analysis.runs.merged().extras.contains("costs")) return;
  const Table& costs = analysis.runs.merged().extras.at("costs");
  Chart chart{"training time of the method alone (ms)", standings.format.axis()};
  chart.log_x = true;
  Table table{{"method", "config", standings.format.heading(), "training ms", "latency ms", "timed on"}, {}};
  for (const Standing* standing : standings.leaders) {
    const auto found = std::ranges::find_if(costs.rows, [&](const TextRow& row) {
      return row.front() == standings.cell(*standing, "folder") &&
             row[costs.position("config")] == standings.cell(*standing, "config");
    });
    if (found == costs.rows.end()) continue;
    const auto milliseconds = [&](const char* column) {
      return 1e3 * number_in((*found)[costs.position(column)]);
    };
    const auto [low, high] = standing->interval();
    chart.series.push_back(
        {standings.name(*standing),
         {scaled({milliseconds("training_s"), standing->score, low, high}, standings.format.factor())}});
    table.rows.push_back({standings.name(*standing), standings.cell(*standing, "config"),
                          standings.format.number(standing->score), fixed(milliseconds("training_s"), 1),
                          fixed(milliseconds("latency_s"), 3), (*found)[costs.position("source")]});
  }
  if (table.rows.empty()) return;
  document.add(Figure{
      "cost", "Score against cost, for each method's best configuration, with 95% intervals over subjects.",
      draw(chart)});
  document.add(CaptionedTable{"cost",
                              "Each was trained once more, alone and from the raw samples, so nothing that "
                              "the sweep shared is in these times. "
                              "Latency is the median from one trial's samples to its label. The command "
                              "complexity measures more, and more exactly.",
                              std::move(table)});
}

void add_fidelity(const Analysis& analysis, Document& document) {
  const std::map<std::string, Table>& extras = analysis.runs.merged().extras;
  if (!extras.contains("fidelity")) return;
  // The first column names the folder.
  const Table& of_runs = extras.at("fidelity");
  Table table{{of_runs.columns.begin() + 1, of_runs.columns.end()}, {}};
  for (const TextRow& row : of_runs.rows) {
    TextRow own(row.begin() + 1, row.end());
    if (std::ranges::count(table.rows, own) == 0) table.rows.push_back(std::move(own));
  }
  if (!table.rows.empty())
    document.add(CaptionedTable{"fidelity",
                                "How near each method is known to come to its source. Cite a reading as "
                                "eegsweep's version of the method.",
                                std::move(table)});
}

}  // namespace

void add_time(const Analysis& analysis, Document& document) {
  if (!analysis.runs.has_details()) return;
  document.add(Heading{"Time"});
  constexpr std::size_t kMostCharts = 4;
  for (const auto& [name, run] :
       std::span(analysis.runs.each()).first(std::min(kMostCharts, analysis.runs.each().size()))) {
    // Rows that were joined from shards took no time of their own.
    if (run.stage_times.empty()) continue;
    Chart chart{"seconds, summed over workers", "", {{}}, Chart::Style::bars};
    for (const StageTime& time : run.stage_times) {
      chart.series.front().points.push_back({time.seconds, static_cast<double>(chart.rows.size())});
      chart.rows.push_back(time.stage);
    }
    const std::string& reused = run.provenance.at("rows_reused");
    document.add(Figure{"stages",
                        fmt::format("Time per stage of {}, which took {} s{}. Configurations share these "
                                    "stages, so this is no method's cost.",
                                    name, run.provenance.at("seconds"),
                                    reused == "0" ? "" : " with " + reused + " rows from earlier runs"),
                        draw(chart)});
  }
  add_costs(analysis, document);
}

void add_methods(const Analysis& analysis, Document& document) {
  if (!analysis.runs.has_details()) return;
  std::vector<std::string> paragraphs;
  for (const auto& [name, run] : analysis.runs.each()) {
    if (run.provenance.contains("methods") &&
        std::ranges::count(paragraphs, run.provenance.at("methods")) == 0)
      paragraphs.push_back(run.provenance.at("methods"));
  }
  paragraphs.push_back(statistics_text(analysis));
  document.add(Heading{"Methods, for a paper"});
  for (const std::string& paragraph : paragraphs) document.add(Paragraph{paragraph});
  add_fidelity(analysis, document);
  const std::vector<std::string> references = references_in(fmt::format("{}", fmt::join(paragraphs, " ")));
  if (!references.empty()) {
    const std::string list = fmt::format("{}\n", fmt::join(references, "\n"));
    document.add(Listing{"References", list});
    document.files.emplace_back("references.txt", list);
  }
  document.files.emplace_back("methods.txt", fmt::format("{}\n", fmt::join(paragraphs, "\n\n")));
}

void add_provenance(const Analysis& analysis, Document& document) {
  document.add(Heading{"Provenance"});
  Table table{{"run", "version", "backend", "precision", "threads", "processor", "finished"}, {}};
  nlohmann::json all;
  for (const auto& [name, run] : analysis.runs.each()) {
    TextRow& row = table.rows.emplace_back(TextRow{name});
    for (const std::string& key : std::span(table.columns).subspan(1)) row.push_back(run.provenance.at(key));
    all[name] = run.provenance;
  }
  document.add(CaptionedTable{
      "provenance",
      "The folder report-exports has every figure and table of this page, and all of the provenance.",
      std::move(table)});
  std::set<std::string> listed;
  for (const auto& [name, run] : analysis.runs.each()) {
    if (!listed.insert(run.provenance.at("sweep_file") + run.provenance.at("data_hash")).second) continue;
    const std::string suffix = analysis.runs.each().size() > 1 ? " of " + name : "";
    document.add(Listing{"The sweep file" + suffix, run.provenance.at("sweep_file")});
    document.add(
        Listing{"The same with every default filled in" + suffix, run.provenance.at("resolved_sweep")});
    document.add(
        Listing{"The recordings, with hashes of their content" + suffix, run.provenance.at("files")});
  }
  document.files.emplace_back("provenance.json",
                              all.dump(2, ' ', false, nlohmann::json::error_handler_t::replace));
  if (listed.size() == 1)
    document.files.emplace_back("resolved-sweep.toml",
                                analysis.runs.each().front().second.provenance.at("resolved_sweep"));
  if (analysis.runs.has_details())
    document.long_files["moabb.csv"] = [&analysis](const TextSink& sink) {
      write_moabb_table(analysis, sink);
    };
}

}  // namespace eegsweep::reports
