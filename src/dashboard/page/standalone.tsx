// Starts the flame graph of a saved profile.
import './styles/base.css'
