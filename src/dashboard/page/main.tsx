// Starts the dashboard.
import { render } from 'preact'
import 'uplot/dist/uPlot.min.css'
import './styles/theme.css'
import './styles/base.css'
import './styles/controls.css'
import './styles/parts.css'
import './styles/tables.css'
import './styles/frame.css'
import './styles/graph.css'
import './styles/tabs.css'
import './styles/profile.css'
import { App } from './frame/app.js'

render(<App />, document.getElementById('root')!)
