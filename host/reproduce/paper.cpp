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

reports::PublishedTable table_for(TomlView table, const std::string& dataset, TomlView subjects) {
  reports::PublishedTable published{table["title"].value_or(""),
                                    table["note"].value_or(""),
                                    table["measure"].value_or(""),
                                    words_in(table["methods"]),
                                    words_in(table["rows"]),
                                    words_in(table["subjects"] ? table["subjects"] : subjects),
                                    {}};
  if (const toml::table* rows = table[dataset].as_table()) {
    for (const auto& [label, figures] : *rows)
      published.figures[std::string(label.str())] = words_in(TomlView(figures));
  }
  return published;
}

Paper read_paper(const std::string& name, const toml::table& root) {
  Paper paper{name, root["citation"].value_or(""), root["note"].value_or(""), {}};
  for (const toml::node& node : *root["experiment"].as_array()) {
    const TomlView entry(node);
    const std::string sweep = entry["sweep"].value_or("");
    for (const std::string& dataset : words_in(entry["datasets"])) {
      const TomlView about = root["datasets"][dataset];
      Experiment experiment{sweep,
                            {dataset, about["sessions"].value_or(""), about["preamble"].value_or("")},
                            shipped_files().at(fmt::format("{}/{}.toml", name, sweep)),
                            {}};
      for (const toml::node& table : *entry["table"].as_array())
        experiment.tables.push_back(table_for(TomlView(table), dataset, about["subjects"]));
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
