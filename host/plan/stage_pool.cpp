#include "host/plan/stage_pool.hpp"

#include <fmt/format.h>

#include "host/methods/registry.hpp"

namespace eegsweep::host {
namespace {

const Parameter& parameter_of(const SettingsWatch::Question& question) {
  const auto found = all_parameters().find(question.key);
  if (found == all_parameters().end())
    throw std::logic_error(fmt::format("a stage asked for \"{}\", which is no key", question.key));

  const Parameter& parameter = found->second;
  const bool takes_any_word = parameter.kind == Parameter::Kind::name;
  if (!question.word.empty() && !takes_any_word &&
      std::ranges::count(parameter.options, question.word, &Option::name) == 0)
    throw std::logic_error(
        fmt::format("a stage asked whether {} is \"{}\", which it cannot be", question.key, question.word));
  return parameter;
}

}  // namespace

StageIdentity identity_of(const char* key, const Settings& settings, const SettingsWatch& watch) {
  const std::string& chosen = settings.text(key);
  StageIdentity identity{.whole = chosen, .of_fit = chosen};
  for (const SettingsWatch::Question& question : watch.questions()) {
    const std::string line = '\n' + question.key + ' ' + question.word + ' ' + question.answer;
    identity.whole += line;
    if (!parameter_of(question).is_count_kept) identity.of_fit += line;
  }
  return identity;
}

void check_questions(const SettingsWatch& watch) {
  for (const SettingsWatch::Question& question : watch.questions()) parameter_of(question);
}

}  // namespace eegsweep::host
