// The longest that a cluster's tasks have taken from submission to finish, for each priority.
import { defineJob, valueState } from 'streamrun'
import {
  AFTER_THE_TRACE,
  FINISH,
  inventTaskEvent,
  SUBMIT,
  taskEventFormat,
  TASKS_TOPIC,
} from './cluster/task-events.js'
import { ioParams, sinkOf, sourceOf } from './common/io.js'
import { readingParams, topicSourceOf } from './common/kafka.js'

interface Timing {
  priority: number | null
  micros: number
}

export default defineJob({
  name: 'task-durations',
  description:
    "A row whenever a task of Google's cluster trace takes longer than any before it at its priority",
  params: { ...ioParams('task events', 200_000), ...readingParams(TASKS_TOPIC) },
  build(flow, { output, ...input }) {
    flow
      .read(
        topicSourceOf(input, taskEventFormat, TASKS_TOPIC) ??
          sourceOf(input, taskEventFormat, inventTaskEvent),
      )
      .uid('events')
      .filter(({ type, micros }) => (type === SUBMIT || type === FINISH) && micros < AFTER_THE_TRACE)
      .map(({ jobId, taskIndex, type, priority = null, micros }) => ({
        jobId,
        taskIndex,
        type,
        priority,
        micros,
      }))
      .keyBy((event) => [event.jobId, event.taskIndex])
      .state({ submittedAt: valueState<number>(), finish: valueState<Timing>() })
      .process<Timing>({
        onRecord({ type, priority, micros }, { state, emit }) {
          if (type === SUBMIT) state.submittedAt.set(Math.max(micros, state.submittedAt.get() ?? micros))
          else if (micros >= (state.finish.get()?.micros ?? micros)) state.finish.set({ priority, micros })

          const [submittedAt, finish] = [state.submittedAt.get(), state.finish.get()]
          if (submittedAt === undefined || !finish) return
          state.finish.clear()
          // An older one belongs to an earlier run of the task.
          if (finish.micros < submittedAt) return
          state.submittedAt.clear()
          emit({ priority: finish.priority, micros: finish.micros - submittedAt })
        },
      })
      .uid('durations')
      .keyBy((duration) => duration.priority)
      .state({ longest: valueState({ initial: -1 }) })
      .process<Timing>({
        onRecord(duration, { state, emit }) {
          if (duration.micros <= state.longest.get()) return
          state.longest.set(duration.micros)
          emit(duration)
        },
      })
      .uid('longest')
      .write(sinkOf(output))
      .uid('rows')
  },
})
