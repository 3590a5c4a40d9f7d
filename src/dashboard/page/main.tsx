// Starts the dashboard.
import './styles/base.css'
