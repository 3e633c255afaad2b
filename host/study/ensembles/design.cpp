#include "host/study/ensembles/design.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <numeric>
#include <utility>

#include "host/base/memory.hpp"
#include "host/ensemble/checks/pre_run_checks.hpp"
#include "host/io/binary/binary_codec.hpp"
#include "host/scenario/vary/round_ranges.hpp"

namespace epigrid::host {
namespace {

/// Returns one of a scenario's input files, followed by its sidecars.
std::vector<InputFile> with_sidecars(const InputFile& file, const ParsedScenario& scenario) {
  std::vector<InputFile> files{file};
  std::ranges::copy_if(scenario.input_files, std::back_inserter(files),
                       [&](const InputFile& other) { return other.sidecar_of == file.kept_name; });
  return files;
}

/// Returns whether a file counts in the numbers of the varied files. Checkpoints hold those
/// numbers, so of the sidecars only the first point's .prj files of well-known text count.
bool is_numbered(const InputFile& file) {
  return file.sidecar_of.empty() ||
         (!file.kept_name.starts_with("inputs/varied-") && file.kept_name.ends_with(".prj") &&
          (file.found_at.empty() || file.found_at.extension() == ".prj") &&
          (file.bytes->starts_with("PROJCS[") || file.bytes->starts_with("GEOGCS[")));
}

double bytes_in_round(const Point& point, bool shares_plan) {
  double bytes =
      point.bytes(!shares_plan) + static_cast<double>(point.job_count()) * point.job_bytes();
  for (const Point& drawn : point.draws) bytes += drawn.bytes(drawn.plan != point.plan);
  return bytes;
}

}  // namespace

Design::Design(StudyInput& input, ScenarioSource source, const SweepRequest& request,
               const std::optional<DrawsRequest>& draws, const PointSetting& setting)
    : input_(input),
      source_(std::move(source)),
      grid_(input.manifest.grid =
                round_ranges(points_of(request, source_), source_, input.diagnostics)),
      draws_(draws ? std::optional(Draws(*draws, source_, grid_.keys())) : std::nullopt),
      flag_(request.points ? "--points" : "--vary"),
      first_(std::make_shared<ParsedScenario>(scenario_at(0))),
      setting_(setting),
      variants_(source_, grid_.axes, *first_, flag_, setting.engine.threads()),
      shares_plan_(variants_.varied().keep_plan()) {
  setting_.points = grid_.points();
  std::ranges::copy(first_->input_files, std::back_inserter(source_.files));
  if (draws_) draws_->spread_over(first_->run->replicates);
  if (first_->forecast) draws_->fitted_model()->require_same_structure(*first_);
  fill_in_input();

  check(0, 1, true);
  if (draws_) append(input.diagnostics, draws_->check_coverage(first_->run->replicates));
  if (varies_keys()) check_other_points();
  if (sidecar_checksum_ != 0) {
    input.manifest.settings["the checksum of the other points' sidecars"] =
        fmt::format("{:x}", sidecar_checksum_);
  }
  if (detail() == Detail::kSnapshots) {
    recorder_ = std::make_unique<AnimationRecorder>(*first_, *checked_.front().plan,
                                                    setting.engine.threads());
  }
  append(input.diagnostics, tally_.diagnostics(grid_));
  if (draws_) append(input.diagnostics, draws_->diagnostics);
}

void Design::fill_in_input() {
  input_.set_scenario(first_);
  std::map<std::string, std::string>& settings = input_.manifest.settings;
  for (const Axis& axis : grid_.axes) {
    settings[fmt::format("--vary number {}", &axis - grid_.axes.data() + 1)] =
        fmt::format("{}={}", axis.key, fmt::join(axis.values, ","));
  }
  if (grid_.is_list) settings[kListSetting] = "on";
  if (!draws_) return;
  settings[Draws::kSetting] = draws_->setting();
  input_.files.push_back(draws_->file);
}

void Design::check_other_points() {
  constexpr std::uint64_t kCheckedAtOnce = 2048;
  checked_.clear();
  // With one plan, all points are as large as the first, so the first round can be kept.
  std::uint64_t first = shares_plan_ ? std::min(round_size(), setting_.points) : 1;
  if (shares_plan_) check(0, first, true);
  for (; first < setting_.points; first += kCheckedAtOnce)
    check(first, std::min(first + kCheckedAtOnce, setting_.points), false);
  if (first_->run->maps) input_.diagnostics.push_back(warning("no_maps", "a sweep makes no maps"));
  if (!first_->run->snapshots.empty())
    input_.diagnostics.push_back(warning("no_snapshots", "a sweep takes no snapshots"));
}

ParsedScenario Design::scenario_at(std::uint64_t point) const {
  return source_.parse(overrides_of(grid_.keys(), grid_.values_at(point), flag_));
}

std::uint64_t Design::round_size() const {
  // A GPU needs thousands of jobs to be full, and a CPU only enough that its threads end together.
  const double budget = setting_.engine.chosen().devices.empty() ? 6 << 20 : 128 << 20;
  return static_cast<std::uint64_t>(std::max(budget / max_bytes_, 1.0));
}

void Design::add_draws(Point& point, const ParsedScenario& scenario) const {
  if (!draws_) return;
  std::vector<Axis> axes;
  for (const std::string& value : grid_.values_at(point.index))
    axes.push_back({grid_.axes[axes.size()].key, {value}});
  ScenarioVariants variants(source_, draws_->after(axes), scenario, "--draws",
                            varies_keys() ? 1 : setting_.engine.threads());
  const std::vector<std::uint32_t> uses = draws_->first_uses(point.replicates);
  const std::uint64_t count = uses.size();
  const double bytes = static_cast<double>(count) * point.bytes(!variants.varied().keep_plan());
  if (bytes + point.memory_needed > setting_.memory_limit) {
    Origin{draws_->file.path, ""}.fail(
        fmt::format("so many draws need {} of memory, and {} is available; give fewer rows",
                    format_bytes(bytes), format_available(setting_.memory_limit)));
  }
  std::vector<Point> drawn(count + 1);
  drawn.front().plan = point.plan;
  std::vector<std::string> problems(count);
  variants.for_each(count, [&](std::size_t row, VariantReader& reader) {
    try {
      const Scenario& own = reader.read(draws_->after(grid_.values_at(point.index), uses[row]));
      Point& made = drawn[row + 1] = reader.point(setting_);
      made.start = draws_->start_of(uses[row]);
      require_same_frame(made, point, "--draws");
      if (own.measures != scenario.measures || made.flows_length() != point.flows_length() ||
          own.lattice->population() != scenario.lattice->population())
        Origin{"--draws", ""}.fail(
            "this changes the population or what is counted; use `sweep --points`");
    } catch (const InputError& error) {
      problems[row] = draws_->located(error.what(), uses[row]) + "; nothing was run";
    }
  });
  for (const std::string& problem : problems) {
    if (!problem.empty()) throw InputError(problem);
  }
  share_equal_plans(drawn);
  drawn.erase(drawn.begin());
  point.draws = std::move(drawn);
  if (!draws_->resamples()) return;
  std::map<std::uint64_t, std::uint32_t> index_of_row;
  for (const std::uint32_t r : uses) index_of_row.emplace(draws_->row_of(r), index_of_row.size());
  for (std::uint32_t r = 0; r < point.replicates; ++r)
    point.draw_of_replicate.push_back(index_of_row.at(draws_->row_of(r)));
}

void Design::read(std::uint64_t first, std::uint64_t end, const Use& use) {
  std::vector<std::uint32_t> order(end - first);
  std::iota(order.begin(), order.end(), first);
  if (!shares_plan_) {
    std::ranges::stable_sort(order, {}, [&](std::uint32_t point) {
      return grid_.combination(point, [&](std::size_t a) {
        return variants_.varied().invalidations[a] == Invalidation::kEverything;
      });
    });
  }
  const auto read_one = [&](std::size_t index, VariantReader& reader) {
    const ParsedScenario& scenario =
        varies_keys() ? reader.read(grid_.values_at(order[index])) : *first_;
    if (scenario.measures != first_->measures) {
      throw InputError(
          "all points of a sweep share its columns and its objective, so it cannot vary the "
          "objective, or which flows, actions and outcomes are counted; run these apart");
    }
    if (scenario.forecast) draws_->fitted_model()->require_same_past(scenario);
    Point point = varies_keys()
                      ? reader.point(setting_)
                      : make_point(scenario, plan_for(scenario, setting_.detail), setting_);
    point.index = order[index];
    add_draws(point, scenario);
    use(index, std::move(point), scenario);
  };
  // The error is that of the first bad point, whichever thread comes to one first.
  std::atomic<std::uint64_t> first_bad{end};
  std::string problem;
  std::mutex mutex;
  variants_.for_each(order.size(), [&](std::size_t index, VariantReader& reader) {
    try {
      if (order[index] < first_bad) read_one(index, reader);
    } catch (const InputError& error) {
      const std::lock_guard lock(mutex);
      if (order[index] > first_bad) return;
      first_bad = order[index];
      problem = error.what();
    }
  });
  if (first_bad == end) return;
  if (!varies_keys()) throw InputError(problem);
  throw InputError(fmt::format("{}\n    at the sweep's point {}; nothing was run", problem,
                               fmt::join(grid_.values_at(first_bad), ", ")));
}

void Design::check(std::uint64_t first, std::uint64_t end, bool keep) {
  constexpr std::size_t kMaxWarnings = 20;
  std::mutex mutex;
  std::map<std::uint32_t, Diagnostics> warnings;
  // By path, with the first point that names each, and its index among that one's files.
  using Mention = std::pair<std::uint32_t, std::size_t>;
  std::map<std::string, std::pair<Mention, std::vector<InputFile>>> files;
  if (keep) checked_.resize(end - first);
  // A sweep with one plan reads its first point alone, and then again with the others.
  const bool is_repeated = end == 1 && max_bytes_ == 0 && shares_plan_ && varies_keys();
  read(first, end, [&](std::size_t index, Point point, const ParsedScenario& scenario) {
    Diagnostics point_warnings =
        is_repeated ? Diagnostics() : pre_run_checks(scenario, point, setting_.points);
    if (std::ranges::count(grid_.axes, "run.seed", &Axis::key) != 0)
      std::erase_if(point_warnings,
                    [](const Diagnostic& one) { return one.code == "single_layout"; });
    const std::lock_guard lock(mutex);
    tally_.add(point.index, point_warnings);
    if (!scenario.diagnostics.empty()) warnings[point.index] = scenario.diagnostics;
    max_bytes_ = std::max(max_bytes_, bytes_in_round(point, shares_plan_));
    if (scenario.sidecar_settings != first_->sidecar_settings)
      sidecar_checksum_ += checksum(fmt::format("{} {}", point.index, scenario.sidecar_settings));
    for (const InputFile& file : scenario.input_files) {
      if (file.key.empty() || std::ranges::count(input_.files, file.path, &InputFile::path) != 0)
        continue;
      const Mention here(point.index, &file - scenario.input_files.data());
      if (!files.contains(file.path) || here < files[file.path].first)
        files[file.path] = {here, with_sidecars(file, scenario)};
    }
    if (keep) checked_[index] = std::move(point);
  });
  for (const auto& [point, own] : warnings) {
    for (const Diagnostic& one : own) {
      Diagnostics& all = input_.diagnostics;
      if (all.size() < kMaxWarnings && std::ranges::count(all, one.text(), &Diagnostic::text) == 0)
        all.push_back(one);
    }
  }
  std::map<Mention, std::vector<InputFile>> in_order;
  for (auto& [path, mentioned] : files) in_order.insert(std::move(mentioned));
  for (auto& [mention, file] : in_order) add_varied_file(std::move(file));
}

void Design::add_varied_file(std::vector<InputFile> file_and_sidecars) {
  const auto number = std::ranges::count_if(input_.files, is_numbered) + 1;
  input_.manifest.settings[fmt::format("varied file {}", number)] =
      file_and_sidecars.front().setting();
  for (InputFile& file : file_and_sidecars) {
    source_.files.push_back(file);
    file.kept_name = fmt::format("inputs/varied-{}-{}", number,
                                 std::filesystem::path(file.kept_name).filename().string());
    input_.files.push_back(std::move(file));
  }
}

std::vector<Point> Design::points(std::uint64_t first, std::uint64_t end) {
  std::vector<Point> points = std::exchange(checked_, {});
  if (first != 0 || end != points.size()) {
    points.assign(end - first, {});
    read(first, end, [&](std::size_t index, Point point, const ParsedScenario& /*scenario*/) {
      points[index] = std::move(point);
    });
  }
  share_equal_plans(points);
  return points;
}

}  // namespace epigrid::host
