// Asks for the token of a server that was given one.
import type { VNode } from 'preact'
import { useAction } from '../data/action.js'
import { signIn } from '../data/api.js'
import { submitted } from '../parts/form.js'
import { Notice } from '../parts/notice.js'

export function SignIn({ onSignedIn }: { onSignedIn: () => void }): VNode {
  const { run, error, isPending } = useAction<void>()
  const submit = submitted((field) => run(() => signIn(field('token').trim()).then(onSignedIn)))
  return (
    <main class="card sign-in">
      <form class="stack" onSubmit={submit}>
        <img src="icon.svg" alt="" width={32} height={32} />
        <h1>Sign in to streamrun</h1>
        <p class="muted">Enter the token that this job was started with.</p>
        <label class="field">
          Token
          <input name="token" type="password" autocomplete="current-password" required />
        </label>
        {error !== null && <Notice tone="bad">{error}</Notice>}
        <button class="primary" disabled={isPending}>
          Sign in
        </button>
      </form>
    </main>
  )
}
