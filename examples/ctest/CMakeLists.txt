cmake_minimum_required(VERSION 3.18)
project(grab C)
add_executable(grab ../tutorial/grab.c)

enable_testing()
find_program(V4L2_MOCK v4l2-mock REQUIRED)
set(WITH_WEBCAM ${V4L2_MOCK} run -p webcam --clock fast)

add_test(NAME captures COMMAND ${WITH_WEBCAM} -- $<TARGET_FILE:grab> out)

add_test(NAME reports_a_busy_camera COMMAND ${WITH_WEBCAM} --fault S_FMT:error=EBUSY -- $<TARGET_FILE:grab> out)
set_tests_properties(reports_a_busy_camera PROPERTIES PASS_REGULAR_EXPRESSION "Device or resource busy")
