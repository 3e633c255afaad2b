#include <set>

#include "kernels/counts/dispersal_table.hpp"
#include "kernels/cuda/counts/count_batch.cuh"
#include "kernels/cuda/layout.cuh"
#include "kernels/parallel.hpp"

namespace epigrid::kernels::gpu {
namespace {

std::vector<CountGrid> grids_of(const CountSpec& spec) {
  std::vector<CountGrid> grids = spec.heads;
  for (const CaseGrid& cases : spec.cases) grids.push_back(cases.counts);
  return grids;
}

/// Returns the blocks that one launch may have, so that it keeps within the instruction budget. The
/// estimate of a thread's instructions allows for every draw to be decided in doubles, but not for
/// jumps, whose number only the device knows.
u64 max_count_blocks(const Demand& demand, const CudaDevice& device, const CudaOptions& options) {
  const CountShape shape(demand);
  const Geometry& geometry = demand.plan.geometry;
  const u64 update = std::max({8 * (2000 * shape.moves + 20 * shape.fields * geometry.neighbours()),
                               2000 * shape.incoming_planes * geometry.neighbours(),
                               150 * shape.programs * kMaxProgramLength});
  const u64 line = std::max<u64>(
      {geometry.width, geometry.height, demand.plan.counts->landscape.zones.runs.size()});
  const u64 pulse =
      2000 * (64 + shape.census) + (shape.summed_areas != 0 ? 20 * shape.state_planes : 8) * line;
  u64 budget = device.has_watchdog ? kMaxInstructions : kUnlimitedInstructions;
  if (options.max_instructions != 0) budget = options.max_instructions;
  const u64 blocks = std::max<u64>(budget / (std::max(update, pulse) << demand.once_count), 1) *
                     device.multiprocessors * (256 / kCountThreads);
  return options.blocks_per_launch != 0 ? std::min<u64>(blocks, options.blocks_per_launch) : blocks;
}

/// Returns `next`, and moves it on by `length`.
template <class T>
T* take_part(T*& next, u64 length) {
  return std::exchange(next, next + length);
}

template <class T>
void clear_async(DeviceVector<T>& vector, u64 count, cudaStream_t stream) {
  if (count != 0) EPIGRID_CHECK(cudaMemsetAsync, raw(vector), 0, count * sizeof(T), stream);
}

}  // namespace

CountShape::CountShape(const Demand& demand)
    : stride(divide_up(demand.plan.geometry.cells(), kWordBits) * kWordBits),
      state_planes(demand.plan.state_planes()),
      saved_planes(state_planes + demand.kept_planes),
      hit_planes(demand.plan.model.group_count * demand.plan.model.jump_planes),
      incoming_planes(kernels::incoming_planes(demand.plan)),
      arriving_planes(((u64{1} << demand.once_count) - 1) * state_planes),
      scaling_rings(demand.scaling_rings),
      programs(demand.plan.counts->programs.programs.size()),
      summed_areas(demand.plan.counts->dispersal && demand.plan.counts->heads_can_grow
                       ? demand.plan.counts->pattern.classes *
                             SummedAreas::length(demand.plan.geometry)
                       : 0),
      classes(demand.plan.counts->pattern.classes),
      fields(classes * demand.plan.model.contact_set_count),
      hazards(hazard_slots(demand.plan.model)),
      moves(move_slots(demand.plan.model)),
      census(census_slots(demand.plan.model)),
      region_rows(demand.plan.geometry.height),
      record(record_length(demand.plan)),
      arrivals(stride * demand.plan.arrival_planes()) {
  for (const Policy& policy : demand.policies) {
    for (const Action& action : policy) {
      regions = std::max<u64>(regions, action.regions());
      region_rows = std::max(region_rows, region_rows_of(demand.plan, action));
    }
  }
}

CountTables::CountTables(const Plan& plan) {
  const CountPlan& counts = *plan.counts;
  const std::vector<CountGrid> grids = grids_of(counts);
  grid_cells_.resize(grids.size());
  for (std::size_t i = 0; i < grids.size(); ++i) {
    if (grids[i].cells) DeviceTables::put(grid_cells_[i], {*grids[i].cells});
    grids_.push_back({grids[i].cells ? raw(grid_cells_[i]) : nullptr, grids[i].each});
  }
  DeviceTables::put(class_weights_, {counts.class_weights});
  put_landscape(counts);
  if (!counts.dispersal) return;
  DeviceTables::put(jump_weights_, {counts.dispersal->weights()});
  DeviceTables::put(areas_, {counts.dispersal->areas()});
  DeviceTables::put(totals_, {counts.dispersal->totals()});
  Dispersal dispersal = counts.dispersal->view();
  dispersal.weights = raw(jump_weights_);
  dispersal.areas = raw(areas_);
  dispersal.totals = raw(totals_);
  DeviceTables::put(dispersal_, {&dispersal, 1});
}

void CountTables::put_landscape(const CountPlan& counts) {
  const Landscape& landscape = counts.landscape;
  std::vector<MapView> maps = counts.programs.maps;
  map_values_.resize(maps.size());
  for (std::size_t i = 0; i < maps.size(); ++i) {
    DeviceTables::put(map_values_[i], landscape.maps[i].values.all());
    maps[i].values = raw(map_values_[i]);
  }
  DeviceTables::put(maps_, {maps});
  DeviceTables::put(code_, {counts.programs.code});
  DeviceTables::put(programs_, {counts.programs.programs});
  if (!counts.programs.programs.empty())
    DeviceTables::put(program_of_, {counts.programs.program_of});
  DeviceTables::put(action_areas_, landscape.areas.all());
  DeviceTables::put(runs_, landscape.zones.runs.all());
  DeviceTables::put(first_run_, landscape.zones.first_run.all());
  DeviceTables::put(run_of_cell_, landscape.zones.run_of_cell.all());
}

u64 CountTables::bytes_needed(const Plan& plan) {
  u64 words = plan.counts->class_weights.size();
  for (const CountGrid& grid : grids_of(*plan.counts)) words += grid.cells ? grid.cells->size() : 0;
  if (const auto& table = plan.counts->dispersal)
    words += table->weights().size() + table->areas().size() + table->totals().size();
  return words * sizeof(u32) + sizeof(Dispersal) + plan.counts->landscape.bytes();
}

void CountTables::point(CountView& view) const {
  if (view.class_weights != nullptr) view.class_weights = raw(class_weights_);
  if (view.dispersal != nullptr) view.dispersal = raw(dispersal_);
  view.rate_programs = {raw(code_), raw(programs_), raw(program_of_), raw(maps_),
                        view.rate_programs.count};
  view.areas.words = const_cast<u32*>(raw(action_areas_));
  view.zones = {view.zones.count, raw(runs_), raw(first_run_), raw(run_of_cell_)};
}

CountBatch::CountBatch(const Demand& demand, u32 capacity, const CudaDevice& device,
                       const CudaOptions& options, const Hooks& hooks)
    : demand_(demand),
      plan_(demand.plan),
      options_(options),
      hooks_(hooks),
      shape_(demand),
      max_blocks_(max_count_blocks(demand, device, options)),
      count_tables_(plan_),
      replicates_(capacity),
      words_(shape_.words() * capacity),
      arrivals_(shape_.arrivals * capacity),
      floats_(shape_.floats() * capacity),
      hazards_(shape_.hazards * capacity),
      numbers_(shape_.numbers() * capacity),
      records_(shape_.record * capacity),
      host_replicates_(capacity),
      host_records_(records_.size()),
      host_arrivals_(arrivals_.size()),
      staged_(shape_.stride * shape_.saved_planes) {
  tables_.upload(demand);  // This waits for the other tables too.
  tables_.point(shared_);
}

u64 CountBatch::preferred_capacity(const Demand& demand, const CudaDevice& device,
                                   const CudaOptions& options) {
  // With so many cells for each multiprocessor, a launch is long against the time to make it.
  constexpr u64 kCellsEach = u64{1} << 17;
  constexpr u64 kMaxGridRows = 65535;
  const u64 wanted = options.max_per_batch != 0 ? options.max_per_batch
                                                : divide_up(kCellsEach * device.multiprocessors,
                                                            CountShape(demand).stride);
  return std::min({wanted, kMaxGridRows, max_count_blocks(demand, device, options)});
}

CountReplicate CountBatch::replicate_for(u64 index) const {
  const auto part_of_batch = [&](const auto& vector, u64 each) {
    using Element = typename std::remove_cvref_t<decltype(vector)>::value_type;
    return const_cast<Element*>(raw(vector)) + index * each;
  };
  const DeviceJob job = tables_.device_job_for(jobs_[index]);
  const u64 stride = shape_.stride;
  CountReplicate replicate;
  CountView& view = replicate.view = view_of_plan(plan_);
  count_tables_.point(view);
  view.model = shared_.model;
  view.stream.replicate = job.replicate;
  view.hazards = part_of_batch(hazards_, shape_.hazards);
  if (shape_.arrivals != 0) view.arrivals = {part_of_batch(arrivals_, shape_.arrivals), stride};
  replicate.schedule = plan_.schedule;
  CountReplicate* const on_device = part_of_batch(replicates_, 1);
  view.failure = &on_device->failure;
  view.movement.walls = shared_.movement.walls;
  view.actions = {shared_.actions + u64{job.policy} * demand_.max_actions,
                  jobs_[index].actions().size};
  replicate.rates = shared_.rates + job.first_rate;
  replicate.rates_per_step = job.rates_per_step;
  replicate.initial_counts = shared_.initial_counts + u64{job.set} * kMaxCompartments;

  u32* words = part_of_batch(words_, shape_.words());
  view.counts = {take_part(words, stride * shape_.state_planes), stride};
  replicate.kept = {take_part(words, stride * demand_.kept_planes), stride};
  view.hits = {take_part(words, stride * shape_.hit_planes), stride};
  for (u32** plane : {&replicate.targets, &replicate.distance, &replicate.eligible})
    *plane = take_part(words, stride);
  view.incoming = {take_part(words, stride * shape_.incoming_planes), stride};
  const Actions actions = jobs_[index].actions();
  view.histories = actions.dose_histories();
  view.by_history = {replicate.kept.plane(actions.first_offered_plane()), stride};
  view.arriving = {take_part(words, stride * shape_.arriving_planes), stride};
  view.scaling_rings = {take_part(words, stride * shape_.scaling_rings), stride};
  view.max_cell_rates = take_part(words, shape_.programs);
  if (shape_.summed_areas != 0) {
    replicate.dispersal = plan_.counts->dispersal->changing_view(view.pattern.classes, words);
    replicate.dispersal.weights = count_tables_.jump_weights();
    view.dispersal = &on_device->dispersal;
  }

  float* floats = part_of_batch(floats_, shape_.floats());
  view.cell_rates = {take_part(floats, stride * shape_.programs), stride};
  view.heads = {take_part(floats, stride * shape_.classes), stride};
  view.to_own = {take_part(floats, stride * shape_.fields), stride};
  view.to_neighbours = {take_part(floats, stride * shape_.fields), stride};
  if (view.pattern.pooled) view.to_own = view.to_neighbours;
  view.jump_hazards = floats;

  u64* numbers = part_of_batch(numbers_, shape_.numbers());
  replicate.moves = take_part(numbers, shape_.moves);
  replicate.census = take_part(numbers, shape_.census);
  replicate.taken = take_part(numbers, shape_.census);
  replicate.by_region = take_part(numbers, shape_.regions);
  replicate.region_keys = take_part(numbers, shape_.regions);
  replicate.row_eligible = take_part(numbers, shape_.region_rows);
  replicate.row_chosen = numbers;

  u64* const record = part_of_batch(records_, shape_.record);
  u64* const flows = record + plan_.series_length();
  replicate.record = {record, flows, {plan_.tally_shape(), flows + plan_.flows_length()}};
  view.tallies = replicate.record.tallies;
  return replicate;
}

void CountBatch::run(std::span<const Job> jobs) {
  jobs_ = jobs;
  SaveWatch watch(hooks_);
  const u32 final_step = std::min(plan_.schedule.steps, hooks_.step_range.pause_step);
  const u64 window = options_.steps_per_window != 0
                         ? options_.steps_per_window
                         : std::clamp<u64>((u64{1} << 28) / (shape_.stride * jobs.size()), 1, 64);
  const bool shows = std::ranges::any_of(jobs, &Job::takes_snapshots);
  u32 reported = 0;
  for (u32 step = start();;) {
    const bool all_are_over = read_replicates();
    const u32 done = all_are_over ? plan_.schedule.steps : step;
    hooks_.report(u64{done - std::exchange(reported, done)} * jobs.size());
    if (shows) show_snapshots(step, all_are_over);
    if (all_are_over) break;
    if (step == hooks_.step_range.pause_step) return save_all();
    if (step == final_step)
      throw std::runtime_error("the GPU did not finish its replicates; run `epigrid verify`");
    // Each state is a file, and the device is idle while they are written.
    constexpr u32 kMaxWorthSaving = 64;
    if (!watch.attend([&] { jobs.size() <= kMaxWorthSaving ? save_all() : void(); })) return;
    u32 last = std::min<u64>(step + window, final_step);
    if (shows && snapshots_shown_ < plan_.snapshot_steps.size())
      last = std::min(last, plan_.snapshot_steps[snapshots_shown_]);
    enqueue_count_steps(*launch_, step + 1, last);
    step = last;
  }
  enqueue_count_completion(*launch_);
  copy_records(cudaMemcpyDeviceToHost);
  parallel_for(jobs.size(), options_.host_threads, [&](u64 index, int /*thread*/) {
    Record record = record_of(index);
    record.fill_after_early_stop(jobs[index]);
    hooks_.on_record(record);
  });
}

u32 CountBatch::start() {
  const auto count = static_cast<u32>(jobs_.size());
  launch_.emplace(CountLaunch{plan_, raw(replicates_), count, max_blocks_, stream_.get(),
                              demand_.placed, count_tables_.grids(), shared_.map,
                              shared_.group_map});
  std::set<const Policy*> policies;
  for (const Job& job : jobs_) policies.insert(&job.parameters->policies[job.policy]);
  launch_->policies.assign(policies.begin(), policies.end());
  snapshots_shown_ = 0;
  clear_async(words_, shape_.words() * count, stream_.get());
  clear_async(arrivals_, shape_.arrivals * count, stream_.get());
  clear_async(floats_, shape_.floats() * count, stream_.get());
  clear_async(numbers_, shape_.numbers() * count, stream_.get());
  clear_async(records_, shape_.record * count, stream_.get());
  const bool resumes = hooks_.resumes(jobs_.front());
  const bool is_given = !resumes && jobs_.front().start != nullptr;
  u32 step = kNever;
  for (u32 index = 0; index < count; ++index) {
    host_replicates_.data()[index] = replicate_for(index);
    if (resumes) load(index);
    if (is_given) load_given_start(index);
    step = std::min(step, host_replicates_.data()[index].outcome.steps);
  }
  copy_async(raw(replicates_), host_replicates_.data(), count, cudaMemcpyHostToDevice,
             stream_.get());
  if (resumes) {
    copy_records(cudaMemcpyHostToDevice);
    enqueue_count_resumption(*launch_);
  } else if (is_given) {
    enqueue_given_count_start(*launch_);
  } else {
    enqueue_count_steps(*launch_, 0, 0);
  }
  return step;
}

bool CountBatch::read_replicates() {
  copy_async(host_replicates_.data(), raw(replicates_), jobs_.size(), cudaMemcpyDeviceToHost,
             stream_.get());
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
  const std::span replicates(host_replicates_.data(), jobs_.size());
  for (const CountReplicate& replicate : replicates) {
    if (replicate.failure != 0)
      throw StepFailure(plan_, replicate.failure, replicate.outcome.steps - 1);
  }
  return std::ranges::all_of(replicates, &CountReplicate::over);
}

void CountBatch::show_snapshots(u32 step, bool all_are_over) {
  const std::vector<u32>& steps = plan_.snapshot_steps;
  const std::size_t end =
      all_are_over ? steps.size() : std::ranges::upper_bound(steps, step) - steps.begin();
  for (u64 index = 0; index < jobs_.size() && snapshots_shown_ < end; ++index) {
    if (!jobs_[index].takes_snapshots) continue;
    copy_planes(index, shape_.state_planes, cudaMemcpyDeviceToHost);
    for (std::size_t number = snapshots_shown_; number < end; ++number) {
      if (steps[number] + 1 >= host_replicates_.data()[index].first_step)
        hooks_.on_snapshot(jobs_[index], number, {staged_.data(), shape_.stride});
    }
  }
  snapshots_shown_ = end;
}

JobState CountBatch::staged_state(Record& record) const {
  const Planes lattice{staged_.data(), shape_.stride};
  return {record, lattice, {lattice.plane(plan_.state_planes()), lattice.stride}};
}

void CountBatch::copy_planes(u64 index, u64 planes, cudaMemcpyKind direction) {
  u32* const device = raw(words_) + index * shape_.words();
  const bool up = direction == cudaMemcpyHostToDevice;
  copy_async(up ? device : staged_.data(), up ? staged_.data() : device, planes * shape_.stride,
             direction, stream_.get());
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
}

void CountBatch::copy_records(cudaMemcpyKind direction) {
  const bool up = direction == cudaMemcpyHostToDevice;
  const auto copy = [&](auto* device, auto* host, u64 each) {
    copy_async(up ? device : host, up ? host : device, each * jobs_.size(), direction,
               stream_.get());
  };
  copy(raw(records_), host_records_.data(), shape_.record);
  copy(raw(arrivals_), host_arrivals_.data(), shape_.arrivals);
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
}

Record CountBatch::record_of(u64 index) const {
  Record record = Record::blank(jobs_[index]);
  record.outcome = host_replicates_.data()[index].outcome;
  const u64* next = host_records_.data() + index * shape_.record;
  for (std::vector<u64>* list : {&record.series, &record.flows, &record.tallies})
    std::copy_n(take_part(next, list->size()), list->size(), list->begin());
  record.arrivals = Snapshot(plan_.plane_words(), plan_.arrival_planes(),
                             {host_arrivals_.data() + index * shape_.arrivals, shape_.stride});
  return record;
}

void CountBatch::load(u64 index) {
  Record record = Record::blank(jobs_[index]);
  std::fill_n(staged_.data(), staged_.size(), 0);
  hooks_.states->load(jobs_[index], staged_state(record));
  copy_planes(index, shape_.saved_planes, cudaMemcpyHostToDevice);
  CountReplicate& replicate = host_replicates_.data()[index];
  replicate.outcome = record.outcome;
  replicate.view.stream.step = record.outcome.steps;
  replicate.first_step = record.outcome.steps + 1;
  u64* next = host_records_.data() + index * shape_.record;
  for (const std::vector<u64>* list : {&record.series, &record.flows, &record.tallies})
    next = std::copy(list->begin(), list->end(), next);
  u32* const arrivals = host_arrivals_.data() + index * shape_.arrivals;
  std::fill_n(arrivals, shape_.arrivals, 0);
  record.arrivals.copy_to(plan_.plane_words(), {arrivals, shape_.stride});
}

void CountBatch::load_given_start(u64 index) {
  std::fill_n(staged_.data(), staged_.size(), 0);
  jobs_[index].start->lattice(plan_).copy_to(plan_.plane_words(), {staged_.data(), shape_.stride});
  copy_planes(index, shape_.state_planes, cudaMemcpyHostToDevice);
}

void CountBatch::save_all() {
  copy_records(cudaMemcpyDeviceToHost);
  for (u64 index = 0; index < jobs_.size(); ++index) {
    Record record = record_of(index);
    copy_planes(index, shape_.saved_planes, cudaMemcpyDeviceToHost);
    hooks_.states->save(jobs_[index], staged_state(record));
  }
}

}  // namespace epigrid::kernels::gpu
