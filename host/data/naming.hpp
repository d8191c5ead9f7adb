#pragma once

// What the names of files and sessions say about people and order.

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "datasets/finding.hpp"

namespace eegsweep::host {

/// The part of a path that is evidently a person's number, as "S001" is in "S001R04.edf" and in "S001/a.edf".
std::optional<std::string> numbered_person(const std::filesystem::path& name);
/// The same, or else what is left of the name without its run or session, as "alice" of "alice_run2.edf".
std::string likely_person(const std::filesystem::path& name);
/// The same for each of several names. Where all have a date, as "2024-03-01_Alex/raw.edf" has, the person is
/// what is left of the folders without it, or of the files' names if only those differ.
std::vector<std::string> likely_people(const std::vector<std::filesystem::path>& names);
/// Whether anything in the name could be a person's, and not only dates, numbers and occasions.
bool may_name_person(const std::filesystem::path& name);
/// One spelling for "S1", "s01" and "sub-001".
std::string person_key(const std::string& person);
/// A value for the key `subject` that finds these people.
std::string pattern_for(const std::vector<std::string>& people);

/// A subject for each file, where the sweep gives no pattern. It is the file's name, unless files in
/// different folders share theirs, or unless `joins_people` and the names show which files are one person's.
std::vector<std::string> default_subjects(const std::vector<std::filesystem::path>& names, bool joins_people,
                                          datasets::Findings& findings);

/// The order in which sessions and runs were recorded: 2 before 10, and training before evaluation.
bool recorded_before(const std::string& a, const std::string& b);

/// A number also picks the name that ends in it, as 7 picks "S007".
bool picks(const std::string& wanted, const std::string& name);

}  // namespace eegsweep::host
