#include "host/data/naming.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <regex>
#include <set>

#include "datasets/text.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

/// Whether a word, less any number, names an occasion and not a person.
bool is_occasion(std::string_view word) {
  constexpr std::string_view kWords =
      " run r ses sess session day block part visit week train training test testing calib calibration eval "
      "evaluation online offline feedback pre post copy ";
  const std::string letters = datasets::lower_case(word.substr(0, word.find_first_of("0123456789-_ ")));
  return kWords.find(" " + letters + " ") != std::string_view::npos;
}

/// "alice" of "alice_run-2" and of "alice (1)".
std::string without_occasion(const std::string& stem) {
  const std::vector<std::string_view> words = datasets::words_of(stem, "-_ .()");
  const auto first = std::ranges::find_if(words, is_occasion);
  std::string rest =
      first == words.end() ? stem.substr(0, stem.find(" (")) : stem.substr(0, first->data() - stem.data());
  return rest.erase(rest.find_last_not_of("-_ .(") + 1);
}

/// The folders of a path, less those that name an occasion.
std::string person_folder(const fs::path& name) {
  fs::path kept;
  for (const fs::path& folder : name.parent_path()) {
    if (!is_occasion(folder.string()) && folder != "eeg") kept /= folder;
  }
  return kept.string();
}

/// Without a date and a time of day, as in "2024-03-01--10-15-00", "20240301" or "March24".
std::string without_date(const std::string& text) {
  static const std::regex date(
      R"((19|20)\d\d[-_.]\d\d?[-_.]\d\d?([-_T ]+\d\d?[-_.:]\d\d?([-_.:]\d\d?(\.\d+)?)?(?!\d))?|)"
      R"((19|20)\d\d[01]\d[0-3]\d([-_T]?\d{6})?|)"
      R"((january|february|march|april|may|june|july|august|september|october|november|december)\d\d?(?!\d))",
      std::regex::icase);
  const std::string rest = std::regex_replace(text, date, "");
  const std::size_t first = rest.find_first_not_of("-_ .");
  return first == std::string::npos ? "" : rest.substr(first, rest.find_last_not_of("-_ .") + 1 - first);
}

bool is_dated(const std::string& text) {
  return text.find_first_of("0123456789") != std::string::npos &&
         without_date("x" + text + "x").size() < text.size() + 2;
}

/// Where "Alex" occurs beside "Alex2", such numbers count a person's attempts, and all are taken off.
std::vector<std::string> without_attempts(const std::vector<std::string>& people) {
  static const std::regex attempt(R"(([A-Za-z]{3})(\d+|Test)$)");
  std::vector<std::string> bare;
  bool counts_attempts = false;
  for (const std::string& person : people) {
    bare.push_back(std::regex_replace(person, attempt, "$1"));
    counts_attempts =
        counts_attempts || (bare.back() != person && std::ranges::count(people, bare.back()) > 0);
  }
  return counts_attempts ? bare : people;
}

/// What the innermost folder that names anyone says beside its date.
std::string person_of_dated_folder(const fs::path& name) {
  for (fs::path folder = name.parent_path(); folder.has_filename(); folder = folder.parent_path()) {
    std::string person = without_occasion(without_date(folder.filename().string()));
    if (!person.empty() && person != "eeg") return person;
  }
  return "";
}

/// Nothing unless every name has a date and a person beside it, and none a person's number.
std::vector<std::string> people_of_dated(const std::vector<fs::path>& names) {
  std::vector<std::string> of_folders;
  std::vector<std::string> of_stems;
  std::map<std::string, std::set<std::string>> folders_by_stem;
  for (const fs::path& name : names) {
    if (numbered_person(name) || !is_dated(name.string())) return {};
    of_folders.push_back(person_of_dated_folder(name));
    of_stems.push_back(without_occasion(without_date(name.stem().string())));
    folders_by_stem[of_stems.back()].insert(of_folders.back());
  }

  const auto distinct = [](const std::vector<std::string>& people) {
    return std::ranges::count(people, "") > 0 ? 0 : std::set(people.begin(), people.end()).size();
  };
  // A person's name is in one folder, and a task's in several. An undated folder may be a group's.
  const bool stems_name_people =
      distinct(of_stems) > 1 &&
      std::ranges::all_of(folders_by_stem, [](const auto& entry) { return entry.second.size() == 1; });
  const bool folders_name_people = distinct(of_folders) > 1 && is_dated(names.front().parent_path().string());
  if (stems_name_people && !folders_name_people) return without_attempts(of_stems);
  return distinct(of_folders) > 0 ? without_attempts(of_folders) : std::vector<std::string>();
}

std::vector<std::string> subjects_of_namesakes(const std::vector<fs::path>& names,
                                               datasets::Findings& findings) {
  const bool one_stem = std::ranges::count(names, names.front().stem(), &fs::path::stem) == std::ssize(names);
  std::vector<std::string> subjects;
  bool doubtful = false;
  for (const fs::path& name : names) {
    const std::string folder = person_folder(name), stem = name.stem().string();
    if (numbered_person(name) || without_occasion(stem).empty()) {
      subjects.push_back(likely_person(name));
    } else {
      subjects.push_back(folder.empty() ? stem : one_stem ? folder : fmt::format("{}/{}", folder, stem));
      doubtful = doubtful || (!folder.empty() && !one_stem);
    }
  }
  if (std::vector<std::string> people = people_of_dated(names); !people.empty()) {
    doubtful = doubtful || people != subjects;
    subjects = std::move(people);
  }
  const std::set<std::string> distinct(subjects.begin(), subjects.end());
  findings.add(
      names.front().string(),
      {"subjects-from-names", doubtful ? datasets::Severity::warning : datasets::Severity::note,
       fmt::format("files in several folders have the same name, so the subjects are taken to be {}. If that "
                   "is wrong, give subject under [data], a pattern in the file's name or path.",
                   datasets::listed({distinct.begin(), distinct.end()}))});
  return subjects;
}

/// The name with 0 for a word of the first occasion, and 1 for one of the second.
std::string in_order_of_occasions(const std::string& name) {
  static const std::regex first("(^|[^a-z])(train(ing)?|calib(ration)?|pre|offline)(?![a-z])",
                                std::regex::icase),
      second("(^|[^a-z])(test(ing)?|eval(uation)?|post|online|feedback)(?![a-z])", std::regex::icase);
  std::string key = std::regex_replace(std::regex_replace(name, first, "$1 0 "), second, "$1 1 ");
  // Graz ends its names in T for training and E for evaluation.
  const std::size_t end = std::min(key.rfind('.'), key.size());
  if (end > 0 && (key[end - 1] == 'T' || key[end - 1] == 'E') &&
      (end == 1 || std::isdigit(static_cast<unsigned char>(key[end - 2])) != 0))
    key.replace(end - 1, 1, key[end - 1] == 'T' ? " 0 " : " 1 ");
  return key;
}

}  // namespace

std::optional<std::string> numbered_person(const fs::path& name) {
  static const std::regex person(
      R"((?:^|[^a-z])(sub-[a-z0-9]+|(?:sub|subj|subject|participant|patient|person|user|vp)[-_ ]?\d+)|^([sp][-_]?\d+)|^([ab]\d\d)(?=\d*[te]$))",
      std::regex::icase);
  for (fs::path rest = name.parent_path() / name.stem(); rest.has_filename(); rest = rest.parent_path()) {
    const std::string part = rest.filename().string();
    std::smatch match;
    if (std::regex_search(part, match, person)) return match.str(1) + match.str(2) + match.str(3);
  }
  return std::nullopt;
}

std::string likely_person(const fs::path& name) {
  if (auto person = numbered_person(name)) return *person;
  const std::string rest = without_occasion(name.stem().string()), folder = person_folder(name);
  if (rest.empty()) return folder.empty() ? name.stem().string() : folder;
  return folder.empty() ? rest : fmt::format("{}/{}", folder, rest);
}

std::vector<std::string> likely_people(const std::vector<fs::path>& names) {
  std::vector<std::string> people = people_of_dated(names);
  if (people.empty()) std::ranges::transform(names, std::back_inserter(people), likely_person);
  return people;
}

bool may_name_person(const fs::path& name) {
  const std::string rest = without_occasion(without_date(name.stem().string()));
  return !without_date(person_folder(name)).empty() ||
         rest.find_first_not_of("0123456789-_ .()") != std::string::npos;
}

std::string person_key(const std::string& person) {
  const std::size_t digits = person.find_first_of("0123456789");
  const auto number =
      digits == std::string::npos ? std::nullopt : datasets::parse_number(person.substr(digits));
  if (!number || numbered_person(person) != person) return datasets::label_key(person);
  // P1 and S1 may be a patient and a control.
  return fmt::format("{}{}", datasets::lower_case(person.substr(0, 1)), *number);
}

std::string pattern_for(const std::vector<std::string>& people) {
  std::set<std::string> forms;
  for (const std::string& person : people) {
    const std::string escaped = std::regex_replace(person, std::regex(R"([.^$|()\[\]{}*+?\\])"), R"(\$&)");
    forms.insert(person.starts_with("sub-") ? "sub-[A-Za-z0-9]+"
                 : numbered_person(person) == person
                     ? std::regex_replace(escaped, std::regex(R"(\d+)"), R"(\d+)")
                 : std::regex_match(person, std::regex(R"([AB]\d\d)")) ? R"(^[AB]\d\d)"
                                                                       : escaped);
  }
  // A longer name comes before the one that it begins with.
  const std::string pattern = fmt::format("{}", fmt::join(forms.rbegin(), forms.rend(), "|"));
  // A bare number must not be found within a date or another number.
  const bool are_numbers = pattern.find_first_not_of("0123456789|") == std::string::npos;
  return are_numbers ? fmt::format(R"((?:^|[_/ ])({})(?:[_/ .]|$))", pattern) : pattern;
}

std::vector<std::string> default_subjects(const std::vector<fs::path>& names, bool joins_people,
                                          datasets::Findings& findings) {
  std::vector<std::string> stems, people;
  std::map<std::string, fs::path> folders;
  for (const fs::path& name : names) {
    stems.push_back(name.stem().string());
    if (folders.try_emplace(stems.back(), name.parent_path()).first->second != name.parent_path())
      return subjects_of_namesakes(names, findings);
  }
  if (joins_people) people = likely_people(names);
  const std::set<std::string> distinct(people.begin(), people.end());
  if (distinct.size() < 2 || distinct.size() == folders.size()) return stems;
  findings.note("subjects-from-names", names.front().string(),
                fmt::format("no subject is given, and the names show that the {} files are of {}. Each "
                            "person's files are joined; if that is wrong, give subject under [data].",
                            names.size(), datasets::listed({distinct.begin(), distinct.end()})));
  return people;
}

bool recorded_before(const std::string& a, const std::string& b) {
  const std::string first = in_order_of_occasions(a), second = in_order_of_occasions(b);
  return first == second ? a < b : datasets::natural_less(first, second);
}

bool picks(const std::string& wanted, const std::string& name) {
  const auto number = datasets::parse_number(wanted);
  return wanted == name ||
         (number && number == datasets::parse_number(name.substr(name.find_last_not_of("0123456789") + 1)));
}

}  // namespace eegsweep::host
