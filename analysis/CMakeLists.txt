add_library(epigrid_analysis STATIC
  model/arithmetic.cpp
  model/expression.cpp
  model/model.cpp
  statistics/count_distribution.cpp
  statistics/estimates.cpp)
target_link_libraries(epigrid_analysis PUBLIC epigrid_settings fmt::fmt PRIVATE Boost::headers epigrid_mpfr)
