#include "host/plan/stage_pool.hpp"

#include <fmt/format.h>

#include "host/methods/registry.hpp"

namespace eegsweep::host {
namespace {

void check_question(const SettingsWatch::Question& question) {
  const auto found = all_parameters().find(question.key);
  if (found == all_parameters().end())
    throw std::logic_error(fmt::format("a stage asked for \"{}\", which is no key", question.key));

  const Parameter& parameter = found->second;
  const bool takes_any_word = parameter.kind == Parameter::Kind::name;
  if (!question.word.empty() && !takes_any_word &&
      std::ranges::count(parameter.options, question.word, &Option::name) == 0)
    throw std::logic_error(
        fmt::format("a stage asked whether {} is \"{}\", which it cannot be", question.key, question.word));
}

/// Each stage says so for itself: CSP's `pairs` only picks from its fit, but other filters fit that many.
bool only_says_what_is_kept(const Option& stage, const std::string& key) {
  return std::ranges::any_of(stage.parameters, [&](const Parameter& parameter) {
    return parameter.name == key && parameter.is_count_kept;
  });
}

}  // namespace

StageIdentity identity_of(const Option& chosen, const SettingsWatch& watch) {
  check_questions(watch);
  StageIdentity identity{.whole = chosen.name, .of_fit = chosen.name};
  for (const SettingsWatch::Question& question : watch.questions()) {
    const std::string line = '\n' + question.key + ' ' + question.word + ' ' + question.answer;
    identity.whole += line;
    if (!only_says_what_is_kept(chosen, question.key)) identity.of_fit += line;
  }
  return identity;
}

void check_questions(const SettingsWatch& watch) {
  for (const SettingsWatch::Question& question : watch.questions()) check_question(question);
}

}  // namespace eegsweep::host
