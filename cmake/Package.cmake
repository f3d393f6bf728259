install(TARGETS mievlog)
