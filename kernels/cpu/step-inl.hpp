// A chunk's step. Included once per target, inside the target's namespace.

template <int P>
HWY_NOINLINE u64 count_scaled(const ModelTables& model, const SieveRules& rules, const Chunk& chunk,
                              const Planes& now, const Planes& levels) {
  Tally tally{};
  for (int c = 0; c < model.compartment_count; ++c) {
    const u32 scaled_levels = rules.scaled_levels(c);
    for (u64 i = 0; scaled_levels != 0 && i < chunk.size; i += kLanes) {
      const Count<kLevelBits, Word> level =
          load_levels(levels.from_plane(rules.first_level_plane(c)), i);
      // Mostly it is the high levels alone that are scaled, and few cells have those.
      if (lowest_bit(scaled_levels) >= 4 && !any(level[2] | level[3])) continue;
      Word scaled(0);
      for (u32 left = scaled_levels; left != 0; left &= left - 1)
        scaled = scaled | at_level(level, lowest_bit(left));
      tally.add(scaled & load_cells<P>(now, i).in(code_of(c)) & load(chunk.real + i), 0);
    }
  }
  return tally.total();
}

template <int P>
void advance_chunk(const LatticeView& view, const ChunkStep& step, const Chunk& chunk,
                   const Staging& staging, const Planes& by_set, StepCounts& counts) {
  const ModelTables& model = *view.model;
  const int sets = step.rules->level_sets();
  const Planes contacts = sets > 1 ? by_set : counts_of(view, chunk, staging);
  for (int set = 0; !view.keeps_counts() && set < std::min(sets, model.contact_set_count); ++set) {
    count_contacts<P>(view, model.contact_sets[sets > 1 ? set : model.any_contact], chunk, staging,
                      contacts.from_plane(set * kLevelBits));
  }
  const bool in_one_pass = P == kMinPlanes && step.rules->only_rule() != nullptr;
  const Planes levels = in_one_pass && !step.rules->any_scaled()
                            ? Planes{}
                            : levels_from(view.geometry, contacts, chunk.size, staging);
  if (step.rules->any_scaled()) {
    counts.scaled_updates +=
        count_scaled<P>(model, *step.rules, chunk, view.now.from(chunk.begin), levels);
  }
  const Planes next = (view.steps_in_place() ? view.now : view.spare).from(chunk.begin);
  const VectorStream stream(step.stream);
  WordList undecided{staging.undecided_offsets(), staging.undecided_cells()};
  if (in_one_pass) {
    const auto sift = step.shared == nullptr ? one_pass_for<OwnUniforms>(view.geometry)
                                             : one_pass_for<CohortUniforms>(view.geometry);
    undecided.size = sift(view, step, stream, chunk,
                          contacts.from_plane(step.rules->only_rule()->first_level_plane), next,
                          staging, counts);
  } else {
    Sieve<P>(view, step, stream, chunk, levels, next, staging).sift(counts);
    undecided.size = list_nonzero(undecided.words, chunk.size, undecided);
  }
  if (undecided.size == 0) return;
  Settler<P>(view, step, stream, static_cast<u32>(chunk.begin), contacts, next, counts)
      .settle(undecided);
}
