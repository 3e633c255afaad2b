#include "kernels/cpu/counts/count_lattice.hpp"

#include <utility>

#include "kernels/counts/control.hpp"
#include "kernels/counts/dispersal_table.hpp"
#include "kernels/counts/initial_state.hpp"

namespace epigrid::kernels {
namespace {

u64 in_whole_tiles(u64 cells) { return divide_up(cells, kMaxTileCells) * kMaxTileCells; }

/// Returns the words from one plane to the next. The spare tiles keep planes of 2^n cells out of
/// each other's cache sets.
u64 count_stride(const Geometry& geometry) {
  return in_whole_tiles(geometry.cells()) + 3 * kMaxTileCells;
}

/// Returns the cells before and after a plane of floats, which stand for the rows past the edges.
u64 float_margin(const Geometry& geometry) {
  return in_whole_tiles(u64{geometry.width} * (geometry.radius + 1) + kMaxRadius) + kMaxTileCells;
}

u64 float_stride(const Geometry& geometry) {
  return count_stride(geometry) + 2 * float_margin(geometry);
}

}  // namespace

CountLattice::Shape::Shape(const Plan& plan, const ParameterSet& parameters)
    : states(plan.state_planes()),
      hits(plan.counts->dispersal ? plan.model.group_count * plan.model.jump_planes : 0),
      arrivals(plan.arrival_planes()),
      kept(static_cast<int>(parameters.kept_planes(plan))),
      arriving(static_cast<int>(parameters.most(&Actions::dose_histories)) * states),
      scaling_rings(static_cast<int>(parameters.most(&Actions::scaling_rings))),
      incoming(plan.movement.view().exchanges() ? 1 : incoming_planes(plan)),
      programs(plan.counts->programs.view().count),
      classes(plan.counts->pattern.by_density ? 0 : plan.counts->pattern.classes),
      fields(plan.model.contact_set_count * plan.counts->pattern.classes),
      move_slots(kernels::move_slots(plan.model)),
      groups(plan.model.group_count),
      has_ring(parameters.ring_planes() != 0),
      pooled(plan.counts->pattern.pooled),
      summed_areas(hits != 0 && plan.counts->heads_can_grow
                       ? plan.counts->pattern.classes * SummedAreas::length(plan.geometry)
                       : 0) {}

CountLattice::CountLattice(const Job& job, const TileKernels& kernels, int threads, u32 run_cells)
    : shape_(*job.plan, *job.parameters),
      kernels_(kernels),
      tiles_(divide_up(job.plan->geometry.cells(), u64{1} << kernels.tile_bits)),
      run_tiles_(std::clamp(run_cells >> kernels.tile_bits, 1U, kMaxTilesAtOnce)),
      integers_(count_stride(job.plan->geometry) * shape_.integer_planes()),
      flags_(tiles_),
      exposed_(tiles_),
      hit_(tiles_),
      hazards_(hazard_slots(job.plan->model)),
      jump_hazards_(shape_.fields),
      max_cell_rates_(shape_.programs),
      summed_areas_(shape_.summed_areas),
      census_(census_slots(job.plan->model)),
      ring_(shape_.has_ring ? job.plan->geometry.cells() : 0),
      rows_in_ring_(shape_.has_ring ? job.plan->geometry.height : 0) {
  const Geometry& geometry = job.plan->geometry;
  const u64 floats = float_stride(geometry) * shape_.float_planes() + float_margin(geometry);
  floats_ = hwy::AllocateAligned<float>(floats);
  if (!floats_) throw std::bad_alloc();
  std::fill_n(floats_.get(), floats, 0.0F);
  for (u32 cell = 0; cell < geometry.width + kMaxTileCells; ++cell)
    columns_.push_back(cell % geometry.width);
  for (int thread = 0; thread < threads; ++thread) {
    workers_.push_back({WordBuffer(u64{2} * kMaxTileCells * shape_.move_slots),
                        std::vector<u64>(shape_.move_slots), census_,
                        std::vector<u32>(geometry.width)});
  }
}

double CountLattice::memory_needed(const Plan& plan, const ParameterSet& parameters) {
  const Shape shape(plan, parameters);
  return static_cast<double>(
      count_stride(plan.geometry) * shape.integer_planes() * sizeof(u32) +
      float_stride(plan.geometry) * shape.float_planes() * sizeof(float) +
      (shape.summed_areas + (plan.movement.view().walks() ? plan.geometry.cells() : 0)) *
          sizeof(u32) +
      (shape.has_ring ? plan.geometry.cells() : 0));
}

void CountLattice::begin(const Job& job, Record& record) {
  plan_ = job.plan;
  parameters_ = job.parameters;
  record_ = &record;
  written_ = record.view(*plan_);
  actions_ = job.actions();
  is_fresh_ = false;
  CountView view = view_of_plan(*plan_);
  view.stream.replicate = job.replicate;
  view.actions = actions_;
  view.tallies = written_.tallies;
  view.failure = &(failure_ = 0);
  view.max_cell_rates = max_cell_rates_.data();
  if (shape_.summed_areas != 0) {
    dispersal_ =
        plan_->counts->dispersal->changing_view(view.pattern.classes, summed_areas_.data());
    view.dispersal = &dispersal_;
  }
  view.hazards = hazards_.data();
  view.jump_hazards = jump_hazards_.data();
  const u64 stride = count_stride(view.geometry);
  view.counts = {integers_.data(), stride};
  view.hits = {view.counts.plane(shape_.states), stride};
  kept_ = {view.hits.plane(shape_.hits), stride};
  if (shape_.arrivals != 0) view.arrivals = {kept_.plane(shape_.kept), stride};
  view.histories = actions_.dose_histories();
  view.by_history = {kept_.plane(actions_.first_offered_plane()), stride};
  view.arriving = {kept_.plane(shape_.kept + shape_.arrivals), stride};
  view.scaling_rings = {view.arriving.plane(shape_.arriving), stride};
  view.incoming = {view.scaling_rings.plane(shape_.scaling_rings), stride};
  scales_rings_ = actions_.scaling_rings() != 0;
  std::fill(kept_.plane(actions_.lag_slots()), kept_.plane(plan_->kept_planes(actions_)), 0);
  std::fill_n(view.arriving.words, stride * view.history_planes(), 0);
  view.cell_rates = {floats_.get() + float_margin(view.geometry), float_stride(view.geometry)};
  view.heads = {view.cell_rates.plane(shape_.programs), view.cell_rates.stride};
  view.to_own = {view.heads.plane(shape_.classes), view.heads.stride};
  view.to_neighbours = {view.to_own.plane(shape_.pooled ? 0 : shape_.fields), view.heads.stride};
  pass_ = {view, kernels_.tile_bits, columns_.data(), flags_.data(), exposed_.data(), hit_.data()};
  pass_.has_threads = workers_.size() > 1;
  if (view.movement.walks() && (barred_.empty() || walls_ != plan_->movement.walls)) {
    walls_ = plan_->movement.walls;
    find_barred_ways();
  }
  pass_.barred = barred_.data();
  if (const ZoneTable& zones = plan_->counts->landscape.zones; plan_->tallies_zones) {
    if (!tile_zones_ || tile_zones_->zones != zones)
      tile_zones_.emplace(zones, geometry().cells(), pass_.tile_bits);
    pass_.zones = &*tile_zones_;
  }
  action_ = kNever;
  pass_.contact_states = model().contact_sets[model().any_contact].members;
  for (int c = 0; c < model().compartment_count; ++c) {
    pass_.susceptible_states |= model().compartments[c].levels > 1 ? 1U << c : 0;
    pass_.final_states |= model().compartments[c].rule_count == 0 ? 1U << c : 0;
  }
}

void CountLattice::make_initial_state() {
  record_->arrivals.copy_to(plan_->plane_words(), pass_.view.arrivals);
  make_initial_counts(*this, *plan_);
}

void CountLattice::start_from(const GivenStart& start) {
  start.lattice(*plan_).copy_to(plan_->plane_words(), pass_.view.counts);
  resume();
  note_arrivals();
}

void CountLattice::resume() {
  written_ = record_->view(*plan_);
  pass_.view.tallies = written_.tallies;
  pass_.view.stream.step = step();
  record_->arrivals.copy_to(plan_->plane_words(), pass_.view.arrivals);
  count_everyone();
}

void CountLattice::store_arrivals() {
  record_->arrivals = Snapshot(plan_->plane_words(), shape_.arrivals, pass_.view.arrivals);
}

void CountLattice::count_zones(u32 row) {
  const u64 length = plan_->zone_row_length();
  std::fill_n(written_.tallies.by_zone() + row * length, length, 0);  // A resumed job has the row.
  for (u32 cell = 0; cell < geometry().cells(); ++cell)
    count_in_zone(pass_.view, row, cell, [](u64& total, u32 count) { total += count; });
}

void CountLattice::complete_record() {
  if (plan_->tallies_final_zones) count_zones(0);
  for (u32 index = 0; index < actions_.size; ++index) {
    for (u32 cell = 0; actions_[index].queue && cell < geometry().cells(); ++cell)
      written_.tallies.waiting(index) += waiting_in_cell(pass_.view, kept_, index, cell);
  }
}

void CountLattice::copy_heads() {
  const CountView& view = pass_.view;
  std::fill_n(view.counts.words, view.counts.stride * shape_.states, 0);
  const std::vector<CountGrid>& heads = plan_->counts->heads;
  const bool has_maps = !plan_->map.words.empty() || !plan_->group_map.words.empty();
  for_rows([&](u32 y, Worker& /*worker*/) {
    for (int grid = 0; grid < std::ssize(heads); ++grid) {
      for (u32 x = 0, cell = y * geometry().width; x < geometry().width; ++x, ++cell) {
        const int group = grid + (has_maps ? plan_->group_map.compartment_at(geometry(), x, y) : 0);
        const int state = has_maps ? plan_->map.compartment_at(geometry(), x, y) : 0;
        view.count_plane(group, state)[cell] = heads[grid].at(cell);
      }
    }
  });
  for (TileFlags& flags : flags_) flags.occupied = low_bits(model().compartment_count);
}

u64* CountLattice::collect_census() {
  std::vector<u64>& total = workers_.front().census;
  for (Worker& worker : std::span(workers_).subspan(1)) {
    for (std::size_t i = 0; i < total.size(); ++i) total[i] += std::exchange(worker.census[i], 0);
  }
  return total.data();
}

void CountLattice::count_everyone() {
  for (Worker& worker : workers_) std::ranges::fill(worker.census, 0);
  for_runs([&](u32 first, u32 end, Worker& worker) {
    kernels_.take_census(pass_, first, end, worker.census.data());
  });
  u64* const total = collect_census();
  for (std::size_t i = 0; i < census_.size(); ++i) census_[i] = std::exchange(total[i], 0);
}

void CountLattice::note_arrivals() {
  if (shape_.arrivals == 0) return;
  for_runs(
      [&](u32 first, u32 end, Worker& /*worker*/) { kernels_.note_arrivals(pass_, first, end); });
}

bool CountLattice::has_new_rates() const {
  const ProgramTable& table = plan_->counts->programs;
  const RateTable& rates = parameters_->rates;
  return std::ranges::any_of(table.code, [&](const CellInstruction& instruction) {
    const auto [operation, operand] = instruction;
    if (operation == CellOperation::kMap)
      return table.maps[operand].band_at(step()) != table.maps[operand].band_at(step() - 1);
    const u64 first = u64{operand} * shape_.groups;
    return operation == CellOperation::kColumn &&
           !std::equal(rates.at(step()) + first, rates.at(step()) + first + shape_.groups,
                       rates.at(step() - 1) + first);
  });
}

void CountLattice::refresh() {
  const std::vector<RateProgram>& programs = plan_->counts->programs.programs;
  const bool was_fresh = std::exchange(is_fresh_, true);
  pass_.rates = parameters_->rates.at(step());
  pass_.recounts_heads = shape_.classes != 0 && (!was_fresh || plan_->counts->heads_can_change);
  pass_.has_new_rates = !programs.empty() && (!was_fresh || has_new_rates());
  if (!pass_.recounts_heads && !pass_.has_new_rates &&
      std::ranges::none_of(programs, &RateProgram::reads_state))
    return;
  for_runs([&](u32 first, u32 end, Worker& /*worker*/) { kernels_.refresh(pass_, first, end); });
  if (pass_.recounts_heads) wrap_margins(pass_.view.heads, shape_.classes);
  for (int p = 0; p < shape_.programs; ++p) {
    if (programs[p].limits_jumps && (pass_.has_new_rates || programs[p].reads_state))
      max_cell_rates_[p] = portable::bits_of(kernels_.max_cell_rate(pass_, p));
  }
}

void CountLattice::fill_hazards() {
  const CountHazardMaker maker{pass_.view, census_.data(), pass_.rates};
  pass_.spontaneous_states = 0;
  for (int group = 0; group < shape_.groups; ++group) {
    for (int c = 0; c < model().compartment_count; ++c) maker.fill_state(group, c);
    maker.fill_births_and_movement(group);
    for (int r = 0; r < model().rule_count; ++r) {
      const int from = model().rules[r].from;
      if (hazards_[group * model().rule_count + r].base > 0)
        pass_.spontaneous_states |= from != kNone ? 1U << from : pass_.view.inside();
    }
  }
  for (int field = 0; shape_.hits != 0 && field < shape_.fields; ++field)
    pass_.fail(maker.fill_field(field));
}

void CountLattice::wrap_margins(const FloatPlanes& planes, int count) const {
  if (!geometry().periodic()) return;
  const auto cells = static_cast<std::ptrdiff_t>(geometry().cells());
  const auto margin = static_cast<std::ptrdiff_t>(float_margin(geometry()));
  for (int p = 0; p < count; ++p) {
    float* const plane = planes.plane(p);
    // A margin may be longer than the lattice, and then repeats what has just been copied.
    for (std::ptrdiff_t i = 0; i < margin; ++i) plane[cells + i] = plane[i];
    for (std::ptrdiff_t i = 1; i <= margin; ++i) plane[-i] = plane[cells - i];
  }
}

void CountLattice::advance() {
  refresh();
  if (scales_rings_) mark_scaling_rings();
  fill_hazards();
  if (shape_.summed_areas != 0) sum_areas();
  for_runs([&](u32 first, u32 end, Worker& /*worker*/) { kernels_.emit(pass_, first, end); });
  wrap_margins(pass_.view.to_neighbours, shape_.fields);
  for_runs([&](u32 first, u32 end, Worker& worker) {
    kernels_.update(pass_, first, end, worker.sums.data(), worker.moves.data());
  });
  std::vector<u64>& moves = workers_.front().moves;
  for (Worker& worker : std::span(workers_).subspan(1)) {
    for (std::size_t i = 0; i < moves.size(); ++i) moves[i] += std::exchange(worker.moves[i], 0);
  }
  count_moves(pass_.view, moves.data(), census_.data(), record_->outcome);
  if (pass_.view.movement.walks()) walk();
  if (pass_.view.movement.exchanges()) exchange(pass_.rates);
  if (failure_ != 0) throw StepFailure(*plan_, failure_, step() - 1);
  pass_.view.stream.step = step();
}

void CountLattice::end_step() {
  Census total;
  over_ = observe_counts(model(), plan_->schedule, actions_, census_.data(), total,
                         record_->outcome, written_);
  turn_ = 0;
}

}  // namespace epigrid::kernels
