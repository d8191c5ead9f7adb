#include "host/reproduce/paper.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

namespace eegsweep::host {
namespace {

using TomlView = toml::node_view<const toml::node>;

/// By their paths within papers/.
const std::map<std::string, std::string>& shipped_files() {
  static const std::map<std::string, std::string> files{
#include "shipped_papers.inc"
  };
  return files;
}

std::vector<std::string> words_in(TomlView list) {
  std::vector<std::string> words;
  if (!list.is_array()) return words;
  for (const toml::node& item : *list.as_array())
    words.push_back(item.is_string() ? item.value_or("") : reports::cell(item.value_or(0.0)));
  return words;
}

std::vector<TomlView> entries_of(TomlView list) {
  std::vector<TomlView> entries;
  for (std::size_t k = 0; list[k]; ++k) entries.push_back(list[k]);
  return entries;
}

reports::PublishedTable table_for(TomlView table, const PaperDataset& dataset) {
  reports::PublishedTable published{table["title"].value_or(""),
                                    table["note"].value_or(""),
                                    table["measure"].value_or(""),
                                    words_in(table["methods"]),
                                    words_in(table["rows"]),
                                    table["subjects"] ? words_in(table["subjects"]) : dataset.subjects,
                                    {}};
  if (const toml::table* rows = table[dataset.name].as_table()) {
    for (const auto& [label, figures] : *rows) {
      if (figures.is_array()) {
        published.figures[std::string(label.str())] = words_in(TomlView(figures));
      } else {
        published.means[std::string(label.str())] = reports::cell(figures.value_or(0.0));
      }
    }
  }
  for (const TomlView test : entries_of(table["tests"])) {
    const std::vector<std::string> words = words_in(test);
    published.tests.push_back({words.at(0), words.at(1), words.at(2)});
  }
  return published;
}

PaperDataset dataset_named(const std::string& name, TomlView own) {
  static const toml::table layouts = toml::parse(shipped_files().at("datasets.toml"));
  const TomlView layout = layouts[name];
  return {name,
          own["sessions"].value_or(""),
          own["preamble"].value_or(""),
          layout["preset"].value_or(""),
          layout["any"].value_or(false),
          {.channels = layout["channels"].value_or(0),
           .classes = layout["classes"].value_or(0),
           .trials = layout["trials"].value_or(0),
           .sfreq = layout["sfreq"].value_or(0.0),
           .channel_set = layout["channel_set"].value_or("")},
          words_in(layout["subjects"]),
          words_in(layout["sessions"])};
}

Paper read_paper(const std::string& name, const toml::table& root) {
  const TomlView test = root["runner_up"];
  Paper paper{name,
              root["citation"].value_or(""),
              root["note"].value_or(""),
              {},
              {test["title"].value_or(""), test["method"].value_or(""), test["p"].value_or("")}};
  for (const TomlView entry : entries_of(root["experiment"])) {
    const std::string sweep = entry["sweep"].value_or("");
    for (const std::string& dataset : words_in(entry["datasets"])) {
      Experiment experiment{sweep,
                            dataset_named(dataset, root["datasets"][dataset]),
                            shipped_files().at(fmt::format("{}/{}.toml", name, sweep)),
                            {}};
      for (const TomlView table : entries_of(entry["table"]))
        experiment.tables.push_back(table_for(table, experiment.dataset));
      for (const TomlView figure : entries_of(entry["figure"]))
        experiment.figures.push_back({figure["kind"].value_or(""), figure["title"].value_or(""),
                                      figure["note"].value_or(""), words_in(figure["methods"]),
                                      figure["subject"].value_or("")});
      paper.experiments.push_back(std::move(experiment));
    }
  }
  return paper;
}

}  // namespace

std::vector<Paper> shipped_papers() {
  std::vector<Paper> papers;
  for (const auto& [path, text] : shipped_files()) {
    if (path.ends_with("/paper.toml"))
      papers.push_back(read_paper(path.substr(0, path.find('/')), toml::parse(text, path)));
  }
  return papers;
}

}  // namespace eegsweep::host
