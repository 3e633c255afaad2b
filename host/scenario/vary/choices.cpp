#include "host/scenario/vary/choices.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/scenario/read/document.hpp"

namespace epigrid::host {

ChosenPolicy choose_policy(const ScenarioSource& source, const std::string& name,
                           const std::vector<std::string>& vary) {
  // From the text, since the scenario may lack the keys that are varied.
  const Document document = edited_document(source);
  std::vector<std::string> names;
  std::vector<ChosenPolicy> named;
  std::vector<ChosenPolicy> acting;
  const toml::array* const list = document.table["policy"].as_array();
  for (std::uint32_t p = 0; list != nullptr && p < list->size(); ++p) {
    const toml::node_view policy((*list)[p]);
    const ChosenPolicy own{policy["name"].value_or(policy["strategy"].value_or(std::string())), p};
    names.push_back(own.name);
    const auto is_its = [&](const std::string& text) {
      return text.starts_with("policy." + own.name + ".");
    };
    if (name.empty() ? std::ranges::any_of(vary, is_its) : name == own.name) named.push_back(own);
    if (policy["strategy"] != "none") acting.push_back(own);
  }
  if (names.empty()) Origin{source.name, ""}.fail("there is no [[policy]] to optimize");
  if (!name.empty() && named.empty())
    Origin{"--policy " + name, ""}.fail("there is no such policy" + suggest(name, names));
  if (named.size() == 1) return named.front();
  if (named.empty() && acting.size() == 1) return acting.front();
  throw InputError(
      fmt::format("say with --policy which one to optimize: {}", fmt::join(names, ", ")));
}

std::vector<std::string> with_full_keys(std::vector<std::string> vary, const ChosenPolicy& policy) {
  const std::string prefix = "policy." + policy.name + ".";
  if (vary.empty()) throw InputError("say what to search over, as in --vary doses=0:500");
  for (std::string& text : vary) {
    const Origin origin{"--vary " + text, ""};
    const auto is_under = [&](const char* table) {
      return text.starts_with(std::string(table) + ".");
    };
    if (is_under("policy") && !text.starts_with(prefix))
      origin.fail(
          fmt::format("the search is for \"{}\", whose keys start with {}", policy.name, prefix));
    if (is_under("run") || is_under("fit"))
      origin.fail("this key is not a setting of a policy; to see its effect, use `sweep`");
    constexpr std::array kTables{"policy", "parameters", "initial",    "lattice",
                                 "patch",  "groups",     "transition", "import"};
    if (std::ranges::none_of(kTables, is_under)) text.insert(0, prefix);
  }
  return vary;
}

}  // namespace epigrid::host
