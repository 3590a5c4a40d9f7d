// Starts the flame graph of a saved profile, which its HTML file holds as JSON.
import { render } from 'preact'
import './styles/theme.css'
import './styles/base.css'
import './styles/controls.css'
import './styles/parts.css'
import './styles/tables.css'
import './styles/profile.css'
import type { ProfileView } from '../views.js'
import { Profile } from './profile/profile.js'

const profile = JSON.parse(document.getElementById('profile')!.textContent) as ProfileView

render(
  <main class="page stack">
    <h1>Profile of {profile.job}</h1>
    <Profile profile={profile} />
  </main>,
  document.getElementById('root')!,
)
