# The sources that hold inner loops, and use neither Eigen nor Boost.Math.
add_library(epigrid_analysis_loops OBJECT
  age/contact.cpp
  inference/mixture.cpp
  inference/portable.cpp
  inference/smc_sampler.cpp
  mean_field/actions.cpp
  mean_field/dose_histories.cpp
  mean_field/field.cpp
  mean_field/integrator.cpp
  mean_field/steppers.cpp
  mean_field/trajectory.cpp
  mean_field/trigger.cpp
  model/arithmetic.cpp
  model/expression.cpp
  model/model.cpp
  pairs/pair_field.cpp
  pairs/pair_integrator.cpp
  statistics/count_distribution.cpp
  statistics/sobol_indices.cpp)
target_compile_options(epigrid_analysis_loops PRIVATE $<$<CONFIG:Release>:-O2>)
target_link_libraries(epigrid_analysis_loops PRIVATE epigrid_settings fmt::fmt Boost::headers epigrid_mpfr)

add_library(epigrid_odeint OBJECT numerics/odeint_steps.cpp)
set_target_properties(epigrid_odeint PROPERTIES CXX_STANDARD 17)
target_link_libraries(epigrid_odeint PRIVATE epigrid_settings Boost::headers)

add_library(epigrid_analysis STATIC
  $<TARGET_OBJECTS:epigrid_analysis_loops>
  $<TARGET_OBJECTS:epigrid_odeint>
  age/age.cpp
  age/grid.cpp
  age/kernel.cpp
  age/survey.cpp
  age/uniqueness.cpp
  critical/level.cpp
  critical/search.cpp
  inference/noise.cpp
  inference/pareto_k.cpp
  inference/prior.cpp
  inference/residuals.cpp
  mean_field/amounts.cpp
  mean_field/balance.cpp
  mean_field/conditions.cpp
  mean_field/cycles.cpp
  mean_field/disease_free.cpp
  mean_field/disease_free_orbit.cpp
  mean_field/dulac.cpp
  mean_field/equilibria.cpp
  mean_field/floquet.cpp
  mean_field/generations.cpp
  mean_field/mean_field_analysis.cpp
  mean_field/next_generation.cpp
  mean_field/reproduction.cpp
  mean_field/simplex.cpp
  mean_field/steady_state.cpp
  model/expansion.cpp
  model/interval_arithmetic.cpp
  numerics/dominant.cpp
  numerics/linear_algebra.cpp
  numerics/scalar.cpp
  statistics/correlations.cpp
  statistics/estimates.cpp
  statistics/outbreak_sizes.cpp
  statistics/race.cpp
  statistics/race_bounds.cpp
  statistics/ranking.cpp
  statistics/sobol.cpp)
epigrid_compile_cheaply(epigrid_analysis -O2)
# Eigen would otherwise start OpenMP threads of its own in a program that has them.
target_compile_definitions(epigrid_analysis PUBLIC EIGEN_DONT_PARALLELIZE)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  target_compile_options(epigrid_analysis PUBLIC
    "$<$<COMPILE_LANGUAGE:CXX>:-include${CMAKE_CURRENT_SOURCE_DIR}/numerics/unfused_neon.hpp>")
endif()
target_link_libraries(epigrid_analysis
  PUBLIC epigrid_settings fmt::fmt Eigen3::Eigen
  PRIVATE Boost::headers epigrid_mpfr epigrid_spectra)
# GCC 12 sees a use after free inside Eigen where there is none.
target_compile_options(epigrid_analysis PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-use-after-free>)
