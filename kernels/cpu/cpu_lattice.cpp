#include "kernels/cpu/cpu_lattice.hpp"

#include <functional>
#include <utility>

#include "kernels/core/arrivals.hpp"

namespace epigrid::kernels {
namespace {

/// Returns the words from one plane to the next. The spare vectors let loads overshoot, and keep
/// planes of 2^n words out of each other's cache sets.
u64 plane_stride(const Geometry& geometry) {
  return (divide_up(geometry.words(), kChunkAlignment) + 3) * kChunkAlignment;
}

/// Returns whether all contacts are with the whole lattice, so that no hazard depends on a
/// neighbour.
bool is_well_mixed(const ModelTables& model) {
  return model.long_range == 1 && !model.has_groups() && model.jump_planes == 0;
}

/// Returns whether each compartment's rules have one contact set between them, as those of
/// predators and prey do. A cell's count in that set then tells its thresholds.
bool has_one_set_each(const ModelTables& model) {
  std::array<int, kMaxCompartments> set_of{};
  set_of.fill(kNone);
  for (const Rule& rule : std::span(model.rules).first(model.rule_count)) {
    if (rule.contact_set == kNone) continue;
    const int before = std::exchange(set_of[rule.from], rule.contact_set);
    if (before != kNone && before != rule.contact_set) return false;
  }
  return true;
}

/// Returns the model as the CPU steps it. A well-mixed one needs no neighbour counts and no levels.
/// Its rules keep their contact sets, from whose census their hazards come. The CPU also tabulates
/// some models that have several contact sets.
ModelTables stepped_model(const Plan& plan) {
  ModelTables model = plan.model;
  if (plan.geometry.radius == 1 && !model.has_groups() && model.contact_set_count > 1 &&
      model.contact_set_count <= kMaxCountedSets)
    model.tabulated = has_one_set_each(model);
  if (!is_well_mixed(model)) return model;
  model.contact_set_count = model.contact_sum_count = 0;
  model.transmission = Transmission::kLocal;
  model.tabulated = plan.geometry.radius == 1;
  for (Compartment& compartment : model.compartments) compartment.levels = 1;
  return model;
}

/// Returns whether the census keeps its neighbour counts for the step. Keeping the census's counts
/// saves the step from counting again. It takes more memory, so the largest lattices do without.
/// Above radius 1 they are so many planes that reading them back is quicker only while they stay in
/// the cache.
bool keeps_counts(const Plan& plan) {
  const u64 max_words = u64{1} << (plan.geometry.radius == 1 ? 21 : 20);
  return plan.model.contact_set_count == 1 && plan.model.contact_sum_count > 0 &&
         plan.geometry.words() <= max_words && !is_well_mixed(plan.model);
}

/// Returns the number of spare planes. If steps work in place, only selections need one.
int spare_planes(const Plan& plan) {
  return keeps_counts(plan) && plan.model.tabulated ? 1 : plan.model.plane_count;
}

int planes_for_steps(const Plan& plan) {
  return plan.model.plane_count + spare_planes(plan) +
         (keeps_counts(plan) ? count_planes(plan.geometry) : 0);
}

u64 storage_words(const Plan& plan, const ParameterSet& parameters) {
  return plane_stride(plan.geometry) *
         (u64{parameters.kept_planes(plan)} + parameters.ring_planes() + plan.arrival_planes() +
          planes_for_steps(plan) + plan.model.group_planes + plan.model.jump_planes +
          (plan.movement.view().exchanges() ? 3 : 0));
}

LatticeView view_of(const Plan& plan, const WordBuffer& storage) {
  const Planes all{storage.data(), plane_stride(plan.geometry)};
  const int planes = plan.model.plane_count;
  return {plan.geometry,
          nullptr,
          all,
          {all.plane(planes), all.stride},
          {keeps_counts(plan) ? all.plane(planes + spare_planes(plan)) : nullptr, all.stride}};
}

}  // namespace

CpuLattice::CpuLattice(const Job& job, const SimdTarget& target, const CpuOptions& options)
    : planned_model_(job.plan->model),
      model_(stepped_model(*job.plan)),
      geometry_(job.plan->geometry),
      kept_planes_(job.parameters->kept_planes(*job.plan)),
      ring_planes_(job.parameters->ring_planes()),
      arrival_planes_(job.plan->arrival_planes()),
      exchanges_(job.plan->movement.view().exchanges()),
      kernels_(target.kernels_for(model_.plane_count)),
      chunking_(geometry_, options.chunk_words),
      reach_(divide_up(u64{geometry_.pitch()} * (geometry_.radius + 1), options.chunk_words)),
      active_chunks_(model_, geometry_, chunking_.count(), reach_),
      storage_(storage_words(*job.plan, *job.parameters)),
      view_(view_of(*job.plan, storage_)),
      ring_scratch_{view_.now.plane(planes_for_steps(*job.plan)), view_.now.stride},
      kept_{ring_scratch_.plane(ring_planes_) + model_.group_planes * view_.now.stride,
            view_.now.stride},
      arrivals_{kept_.plane(kept_planes_), view_.now.stride},
      hits_{arrivals_.plane(arrival_planes_), view_.now.stride},
      exchange_planes_{hits_.plane(model_.jump_planes), view_.now.stride},
      chunks_hit_(model_.jump_planes != 0 ? chunking_.count() : 0),
      counted_(chunking_.count()),
      hazards_(hazard_count(model_)),
      method_(options.method),
      rules_(model_, geometry_),
      sparse_rules_(model_, geometry_),
      group_census_(group_census_length(model_)),
      own_low_draws_(chunking_),
      events_(chunking_) {
  view_.model = &model_;
  view_.labels = {ring_scratch_.plane(ring_planes_), hits_.stride};
  for (int p = 0; p < model_.group_planes; ++p) read_later_.push_back(view_.labels.plane(p));
  const u32 chunk_words = options.chunk_words;
  for (int thread = 0; thread < options.threads; ++thread) {
    workers_.push_back({Staging(geometry_, chunk_words),
                        WordBuffer(kListPlanes * list_stride(geometry_, chunk_words)),
                        ContactCounts(geometry_, sparse_rules_.counted_sets().size(), chunk_words),
                        std::vector<u64>(sparse_rules_.move_count())});
    workers_.back().group_census = group_census_;
  }
}

double CpuLattice::memory_needed(const Plan& plan, const ParameterSet& parameters, int threads,
                                 u32 chunk_words) {
  const u64 staging =
      Staging::words_needed(plan.geometry, chunk_words) +
      kListPlanes * list_stride(plan.geometry, chunk_words) +
      LeadingZeros::words_needed(kSparseBatchWords) +
      ContactCounts::words_needed(plan.geometry, counted_sets_of(plan.model).size(), chunk_words);
  const Chunking chunking(plan.geometry, chunk_words);
  const u64 skip_ahead = LowDraws::words_needed(chunking) + SkipAheadEvents::words_needed(chunking);
  return static_cast<double>((storage_words(plan, parameters) + skip_ahead + threads * staging) *
                             sizeof(u32));
}

bool CpuLattice::suits(const Job& job) const {
  return (job.plan == plan_ || job.plan->model == planned_model_) &&
         job.plan->movement.view().exchanges() == exchanges_ &&
         job.plan->kept_planes(job.actions()) <= kept_planes_ &&
         job.plan->arrival_planes() <= arrival_planes_ &&
         (ring_planes_ != 0 ||
          std::ranges::none_of(job.parameters->policies[job.policy], needs_ring_planes));
}

void CpuLattice::begin(const Job& job, Record& record, SharedDraws* shared) {
  if (std::exchange(plan_, job.plan) != job.plan && exchanges_) find_open_pairs();
  parameters_ = job.parameters;
  record_ = &record;
  actions_ = job.actions();
  shared_ = shared;
  census_is_current_ = false;
  rules_hold_until_ = 0;
  list_varying_rules();
  forget_contacts();
  own_low_draws_.end_step = 0;
  forget_events();
  std::fill(kept_.plane(actions_.lag_slots()), kept_.plane(plan_->kept_planes(actions_)), 0);
  active_chunks_.activate_all();
  view_.mixing = plan_->mixing();
  if (model_.has_groups()) rules_.forget();
  plan_->group_map.copy_to(geometry_.words(), view_.labels);
}

void CpuLattice::make_initial_state() {
  load_record();
  kernels::make_initial_state(*this, model_.compartment_count, plan_->placed_groups());
}

void CpuLattice::start_from(const GivenStart& start) {
  load_record();
  start.lattice(*plan_).copy_to(geometry_.words(), view_.now);
  if (model_.has_groups()) start.labels(*plan_).copy_to(geometry_.words(), view_.labels);
  note_arrivals();
}

void CpuLattice::prepare_to_resume(const Job& job) {
  if (job.start != nullptr && model_.has_groups())
    return job.start->labels(*plan_).copy_to(geometry_.words(), view_.labels);
  if (plan_->placed_groups() == 0) return;
  record_->job.replicate = job.replicate_of_groups();
  place_groups(*this, plan_->placed_groups());
  record_->job.replicate = job.replicate;
}

void CpuLattice::load_record() {
  written_ = record_->view(*plan_);
  skipping_since_ = record_->outcome.steps;
  record_->arrivals.copy_to(geometry_.words(), arrivals_);
  clock_steps_.assign(plan_->maps_arrivals ? chunking_.count() : 0, record_->outcome.steps);
}

void CpuLattice::store_arrivals() {
  if (!plan_->maps_arrivals) return;
  note_arrivals();
  for (int p = 0; p < plan_->arrival_planes(); ++p)
    std::copy_n(arrivals_.plane(p), geometry_.words(),
                record_->arrivals.planes(geometry_.words()).plane(p));
}

void CpuLattice::note_arrivals_in(const LatticeView& view, u64 chunk, u32 step) {
  kernels_.note_arrivals(view, chunking_.at(chunk), arrivals_,
                         clock_ticks(std::exchange(clock_steps_[chunk], step), step));
}

void CpuLattice::note_arrivals() {
  if (!plan_->maps_arrivals) return;
  for_runs(geometry_.whole(), [&](u64 first, u64 end, Worker& /*worker*/) {
    for (u64 i = first; i < end; ++i) note_arrivals_in(view_, i, record_->outcome.steps);
  });
}

void CpuLattice::count_chunk(const LatticeView& view, u64 index, Worker& worker) {
  active_chunks_.take_census(index, worker.census, worker.group_census, [&] {
    const Chunk chunk = chunking_.at(index);
    kernels_.take_census(view, chunk, worker.staging, worker.census);
    if (model_.has_groups())
      kernels_.count_groups(view, chunk, worker.staging, worker.group_census.data());
  });
}

void CpuLattice::copy_map() {
  std::fill_n(view_.now.words, view_.now.stride * model_.plane_count, 0);
  plan_->map.copy_to(geometry_.words(), view_.now);
}

void CpuLattice::begin_placement(int compartment) {
  selections_ = {placement_selection(geometry_, compartment,
                                     parameters_->initial_counts[compartment],
                                     stream(Purpose::kPlacement))};
}

void CpuLattice::begin_group(int group) {
  selections_ = {group_selection(geometry_, model_, group, stream(Purpose::kGroups))};
}

void CpuLattice::label_group(int group) {
  for_chunks(geometry_.whole(), [&](const Chunk& chunk, Worker& /*worker*/) {
    for (u64 word = chunk.begin; word < chunk.begin + chunk.size; ++word)
      kernels::label_group(model_, group, view_.now, view_.labels, word);
  });
}

void CpuLattice::apply_patches() {
  for (const Patch& patch : plan_->patches) kernels_.paint(view_, patch.area, patch.compartment);
}

void CpuLattice::count_all() {
  for_runs(geometry_.whole(), [&](u64 first, u64 end, Worker& worker) {
    for (u64 i = first; i < end; ++i) {
      if (std::exchange(counted_[i], 0) == 0) count_chunk(view_, i, worker);
    }
  });
  census_.counts = {};
  std::fill_n(census_.contacts.begin(), model_.contact_sum_count, 0);
  for (Worker& worker : workers_) {
    collect(census_.counts, worker.census.counts, model_.compartment_count);
    collect(census_.contacts, worker.census.contacts, model_.contact_sum_count);
  }
  census_.fill_first_compartment(model_, geometry_.cells());
  if (!model_.has_groups()) return;
  std::ranges::fill(group_census_, 0);
  for (Worker& worker : workers_) collect(group_census_, worker.group_census, group_census_.size());
}

void CpuLattice::end_step() {
  over_ = observe(model_, plan_->schedule, actions_, census_, record_->outcome, written_);
  turn_ = 0;
  if (!model_.has_groups()) return;
  u64* const row = written_.group_row(model_, plan_->schedule, record_->outcome.steps, over_);
  for (int group = 0; group < model_.group_count; ++group)
    complete_group_census(model_, group, group_census_.data(), row);
}

}  // namespace epigrid::kernels
