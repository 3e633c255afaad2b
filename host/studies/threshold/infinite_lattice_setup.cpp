#include "host/studies/threshold/infinite_lattice_setup.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <climits>
#include <cmath>

#include "analysis/inference/portable.hpp"
#include "analysis/mean_field/generations.hpp"
#include "host/scenario/make_plan.hpp"
#include "host/scenario/pairs.hpp"
#include "host/scenario/traits.hpp"

namespace epigrid::host {
namespace {

/// Immunity that lasts so many times as long as an infection is slow to wane.
constexpr double kSlowImmunity = 8;

double power_of(double base, double exponent) {
  return analysis::portable_exp(exponent * analysis::portable_log(base));
}

std::string quoted(const std::string& name) {
  std::string text = "\"";
  for (const char c : name) text += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
  return text + '"';
}

void require_no_scale(const ActionSettings& action) {
  const bool is_everywhere = action.is_scaling() || (action.strategy == "random" && action.share) ||
                             ((action.strategy == "random" || action.strategy == "ring") &&
                              action.numbers.doses == kernels::kAllDoses);
  if (action.is_idle() ||
      (is_everywhere && action.trigger.value == 0 && !action.schedule && !action.numbers.once &&
       action.numbers.stockpile == kernels::Action().stockpile))
    return;
  action.origin.fail(
      R"(a number of doses, a region, a stockpile, a trigger or `once` has no meaning on an infinite lattice; a threshold takes "random" with a "share", "random" or "ring" with doses = "all", and "scale")");
}

void require_infinite_lattice(const Scenario& scenario, const PolicySettings* policy) {
  require_lattice_model(scenario);
  const Origin file{scenario.name, ""};
  if (scenario.lattice->counts) {
    scenario.lattice->counts->origin.fail(
        "`threshold` fits the critical scaling of one individual a cell, which a lattice of head "
        "counts reaches only far beyond any size that can be run. With many a cell the threshold "
        "is close to r0_spatial = 1, which `epigrid analyze` gives; to see the outbreaks around "
        "it, use `epigrid sweep`");
  }
  if (scenario.lattice->landscape.movement) {
    scenario.lattice->landscape.movement->origin.fail(
        "`threshold` fits the critical scaling of individuals who stay in place, and movement "
        "changes that scaling; to see the outbreaks around the threshold, use `epigrid sweep`");
  }
  if (scenario.lattice->has_grid)
    file.fail(
        "an infinite lattice has no map; give lattice.density as one number, and groups by their "
        "shares");
  if (scenario.model->varies_in_time() && !scenario.period)
    file.fail(
        "rates that vary in time have a threshold only if they repeat; give [analysis] period");
  if (traits_of(scenario).can_arise_anew())
    file.fail(
        "infection is imported here, so it never ends; set that rate to 0 to find the threshold");
  if (policy != nullptr) std::ranges::for_each(policy->actions, require_no_scale);
}

/// Returns the infected compartment that the scenario starts with, or else the one in which an
/// infection begins.
std::size_t seeded_compartment(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  for (const kernels::Patch& patch : scenario.lattice->patches) {
    if (model.is_infected(patch.compartment)) return patch.compartment;
  }
  const std::size_t commonest = std::ranges::max(
      model.infected, {}, [&](std::size_t c) { return scenario.initial_shares[c]; });
  const auto infection =
      std::ranges::find_if(model.transitions, [&](const analysis::Transition& one) {
        return !one.contact.empty() && model.is_infected(*one.to);
      });
  return scenario.initial_shares[commonest] > 0 || infection == model.transitions.end()
             ? commonest
             : *infection->to;
}

}  // namespace

InfiniteLatticeSetup::InfiniteLatticeSetup(const Scenario& scenario, const PolicySettings* policy,
                                           bool outlasts_immunity)
    : dt_(scenario.run ? scenario.run->dt : 1), outlasts_immunity_(outlasts_immunity), hop_(1) {
  require_infinite_lattice(scenario, policy);
  const LatticeSettings& lattice = *scenario.lattice;
  const analysis::Model& model = *scenario.model;
  const analysis::Shares background = background_of(scenario);
  const analysis::Shares shares = scenario.by_compartment(background);
  std::vector<std::string> entries;
  for (std::size_t c = 1; c < shares.size(); ++c) {
    // The first gets the rest, which rounding must not make negative.
    if (shares[c] > 1e-12)
      entries.push_back(
          fmt::format("{} = {}", quoted(model.compartments[c]), shares[c] * (1 - 1e-14)));
  }
  initial_ = fmt::format("{{ {} }}", fmt::join(entries, ", "));
  seeded_ = quoted(model.compartments[seeded_compartment(scenario)]);
  hop_ = lattice.geometry.radius + 2 * std::sqrt(lattice.jump_share) * lattice.jump_length;
  if (scenario.period) period_ = std::max(std::round(*scenario.period / dt_), 1.0);
  for (const ActionSettings& action :
       policy != nullptr ? std::span(policy->actions) : std::span<const ActionSettings>()) {
    if (action.is_idle()) continue;
    min_eighth_ = std::max(min_eighth_, 2.0 * (action.numbers.start + action.numbers.every +
                                               action.numbers.delay + action.numbers.lag));
  }
  classify(scenario, background);
  if (policy != nullptr && policy->has_pulses())
    scaling_.convergence = std::min(scaling_.convergence, 0.65);
}

/// Finds the universality class and its critical exponent. The exponents are those of a line in two
/// dimensions, whose infections grow as the width that it has covered times their density. For
/// dynamical percolation that is (1 - β/ν) / d_min - 1, with β/ν = 5/48 and d_min = 1.13077. For
/// directed percolation it is 1/z - δ, with z = 1.7660 and δ = 0.4505. A wrong exponent would only
/// slow the convergence, to t^-0.66.
void InfiniteLatticeSetup::classify(const Scenario& scenario, const analysis::Shares& background) {
  const LatticeSettings& lattice = *scenario.lattice;
  const analysis::Model& model = scenario.plain_model();
  const analysis::MeanField field(model, dt_, analysis::Clock::kStopped);
  const bool mixes =
      lattice.long_range > 0 || lattice.transmission != kernels::Transmission::kLocal;
  generation_ = analysis::generation_time(field, lattice.geometry.neighbours(), true) / dt_;
  const std::vector<double> rates = field.checked_rates(0);
  std::vector<bool> is_susceptible(field.size());
  for (const analysis::Flow& flow : field.flows()) {
    if (flow.infects && rates[flow.transition] > 0) is_susceptible[*flow.from] = true;
  }
  const auto any_susceptible = [&](const std::vector<bool>& among) {
    return std::ranges::any_of(field.flows(), [&](const analysis::Flow& flow) {
      return is_susceptible[*flow.from] && among[*flow.from];
    });
  };
  const std::vector<bool> afterwards = analysis::reachable_from(field, model.infected);
  bool has_immunity = false;
  double share = 0;
  has_quenched_disorder_ = lattice.has_empty_cells || scenario.model->has_groups();
  for (std::size_t c = 0; c < field.size(); ++c) {
    share += is_susceptible[c] ? background[c] : 0;
    has_immunity = has_immunity || (afterwards[c] && !model.is_infected(c) &&
                                    !(is_susceptible[c] && background[c] > 0));
    has_quenched_disorder_ =
        has_quenched_disorder_ || (background[c] > 0 && !afterwards[c] && !is_susceptible[c]);
  }
  // The naive are those who start out susceptible. Others, who have partial immunity, may be
  // infected again too.
  std::vector<bool> is_naive(field.size());
  for (std::size_t c = 0; c < field.size(); ++c)
    is_naive[c] = is_susceptible[c] && background[c] > 0;
  const std::vector<double> times = analysis::times_to_reach(field, is_naive);
  for (std::size_t c = 0; c < field.size(); ++c) {
    if (!afterwards[c] || model.is_infected(c)) continue;
    has_lasting_immunity_ = has_lasting_immunity_ || std::isinf(times[c]);
    if (!std::isinf(times[c]) && !mixes) immunity_ = std::max(immunity_, times[c]);
  }
  slow_ = kSlowImmunity * analysis::generation_time(field, INT_MAX, true);
  min_eighth_ =
      std::max(min_eighth_, (outlasts_immunity_ ? immunity_ : std::min(immunity_, slow_)) / dt_);
  susceptible_ = std::max(share * neighbours_of(scenario, false).inhabited, 0.01);
  const bool is_plain = lattice.geometry.radius == 1 && lattice.jump_share == 0;
  universality_ = mixes                         ? UniversalityClass::kMeanField
                  : any_susceptible(afterwards) ? UniversalityClass::kDirectedPercolation
                                                : UniversalityClass::kDynamicPercolation;
  has_quenched_disorder_ =
      has_quenched_disorder_ && universality_ == UniversalityClass::kDirectedPercolation;
  if (mixes) {
    scaling_ = {0, spreads_locally(scenario) && lattice.long_range < 0.5 ? 0.65 : 1};
  } else if (universality_ == UniversalityClass::kDynamicPercolation) {
    scaling_ = {-0.2078, is_plain ? 1 : 0.65};
  } else if (has_lasting_immunity_ || (wanes_slowly() && !outlasts_immunity_)) {
    // A front may then travel for ever with nothing left behind it, at an exponent of 0. Only a
    // critical exponent below 0 counts that as spread.
    scaling_ = {-0.2078, has_quenched_disorder_ ? 0.4 : 0.65};
  } else {
    // With quenched disorder, rare good patches make the true scaling logarithmic.
    scaling_ = {0.1157, has_quenched_disorder_ ? 0.4 : is_plain && !has_immunity ? 1 : 0.65};
  }
}

std::vector<Override> InfiniteLatticeSetup::lasting_immunity(const Scenario& scenario) const {
  const analysis::Model& model = *scenario.model;
  const analysis::MeanField field(scenario.plain_model(), dt_, analysis::Clock::kStopped);
  const std::vector<double> rates = field.checked_rates(0);
  // A stay in stages has the given rate times their number, in each stage.
  std::vector<double> fastest(model.transitions.size());
  for (std::size_t t = 0; t < rates.size(); ++t) {
    const std::size_t given = scenario.expansion ? scenario.expansion->transitions[t].of : t;
    const analysis::Transition& one = model.transitions[given];
    fastest[given] = std::max(fastest[given],
                              rates[t] / (one.ends_stay() ? model.stages_of(one.from.front()) : 1));
  }
  // Immunity that passes through several compartments is slow though no one stay is.
  const double min_stay =
      std::min(slow_, immunity_) / static_cast<double>(model.compartments.size());
  std::vector<Override> overrides;
  for (std::size_t t = 0; t < model.transitions.size(); ++t) {
    const analysis::Transition& one = model.transitions[t];
    if (!one.contact.empty() || model.is_infected(*one.to) || fastest[t] * min_stay > 1) continue;
    std::vector<std::string> infected;
    for (const std::size_t c : one.from) {
      if (model.is_infected(c)) infected.push_back(quoted(model.compartments[c]));
    }
    if (infected.size() == one.from.size()) continue;
    overrides.push_back({infected.empty() ? fmt::format("transition.{}.rate=0", t + 1)
                                          : fmt::format("transition.{}.from=[{}]", t + 1,
                                                        fmt::join(infected, ", "))});
  }
  // Where those transitions had brought the population to rest, it stays.
  overrides.push_back({"initial=" + initial_});
  return overrides;
}

InfiniteLatticeSetup::Size InfiniteLatticeSetup::size_for(int level,
                                                          bool may_be_supercritical) const {
  const bool mixes = universality_ == UniversalityClass::kMeanField;
  const double eighth =
      std::ceil(std::max((mixes ? 1 : 4) * generation_, min_eighth_) / period_) * period_;
  const double steps = std::ldexp(8 * eighth, level);
  const double hops = steps / generation_;
  // The two fronts must not meet. At the threshold they go no farther than t^0.89, and without
  // immunity than t^0.6. Above it, the fastest path takes several hops a generation.
  const bool is_slow =
      universality_ == UniversalityClass::kDirectedPercolation && scaling_.convergence == 1;
  const double near = 1.5 * reach_ * power_of(2, level * (is_slow ? 0.6 : 0.89));
  double height =
      2 * (4 * hop_ + (may_be_supercritical || mixes ? hop_ * std::min(steps, 8 * hops) : near));
  // Where all mix, the infected must be too few to get in each other's way, and more so at each
  // level.
  if (mixes) height = std::max(height, std::ldexp(40 * hops / susceptible_, level));
  const double width = mixes ? 256 : may_be_supercritical ? 512 : 512 * std::ceil(height / 512);
  return {width, 8 * std::ceil(height / 8), steps};
}

double InfiniteLatticeSetup::saturation_in(const Size& size) const {
  return universality_ == UniversalityClass::kMeanField
             ? 0.2 * susceptible_ * size.width * size.height
             : HUGE_VAL;
}

std::vector<Override> InfiniteLatticeSetup::overrides_for(const Size& size) const {
  std::vector<Override> overrides;
  for (const std::string& assignment :
       {fmt::format("lattice.width={}", size.width), fmt::format("lattice.height={}", size.height),
        std::string("lattice.boundary=periodic"), "initial=" + initial_,
        fmt::format("patch=[{{ compartment = {}, x = 0, y = {}, width = {} }}]", seeded_,
                    size.height / 2, size.width),
        fmt::format("run.duration={}", size.steps * dt_),
        fmt::format("run.record_every={}", size.steps / 8 * dt_),
        std::string("run.until=extinction"), std::string("run.replicates=1"),
        std::string("run.objective=infections"), std::string("outcomes={}")})
    overrides.push_back({assignment});
  return overrides;
}

}  // namespace epigrid::host
